package wire

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestErrorsKeepTheirKind(t *testing.T) {
	cross := func(err error) error { return Received(Code(err), err.Error(), Trailers(err)) }
	for _, known := range kinds {
		if known.name != "" {
			got := cross(fmt.Errorf("context: %w", known.kind))
			expect.Is(t, got, known.kind)
			expect.Equal(t, "message", got.Error(), "context: "+known.kind.Error())
		}
	}
	missing := &storage.NotFoundError{Address: storage.Address{Hash: storage.Hash{1}, Context: storage.ID{2}}}
	got := cross(&remote.RefusedError{Branch: storage.ID{3}, Reason: missing})
	refused, _ := errors.AsType[*remote.RefusedError](got)
	named, _ := errors.AsType[*storage.NotFoundError](got)
	expect.Equal(t, "branch and address", []any{refused.Branch, named}, []any{storage.ID{3}, missing})
}

// Epic's client takes Unknown for a lost connection, and repeats the call.
func TestNoErrorIsSentAsUnknown(t *testing.T) {
	for _, err := range []error{io.ErrClosedPipe, status.Error(codes.Unknown, "unknown")} {
		expect.Equal(t, "code", Code(err), codes.Internal)
	}
}

func TestFrameLayout(t *testing.T) {
	var stream bytes.Buffer
	w := NewFrameWriter(&stream)
	expect.OK(t, w.Write(Frame{Op: OpPut, ID: 0x0102, Session: 7}, []byte("a"), []byte("bc")))
	expect.OK(t, w.Write(Frame{Op: OpGet, Failure: SlowDown, ID: 1, Session: 2}, []byte("dropped")))
	w.Wait()
	expect.Equal(t, "bytes", stream.String(), "\x02\x03\x00\x00\x02\x01\x00\x00\x07\x00\x00\x00abc"+"\x01\x64\x00\x80\x01\x00\x00\x00\x02\x00\x00\x00")
	for length := range frameHeaderSize + len("abc") {
		_, _, err := ReadFrame(bytes.NewReader(stream.Bytes()[:length]))
		expect.Fails(t, "reading a part of a frame", err)
	}
}

func TestFramesOfManyWritersStayWhole(t *testing.T) {
	const count = 100
	in, out := io.Pipe()
	w, payloadOf := NewFrameWriter(out), func(id uint32) []byte { return bytes.Repeat([]byte{byte(id)}, int(id)*1000) }
	var writers sync.WaitGroup
	for id := range uint32(count) {
		writers.Go(func() { _ = w.Write(Frame{ID: id}, payloadOf(id)) })
	}
	seen := map[uint32]bool{}
	for range count {
		frame, payload, err := ReadFrame(in)
		expect.OK(t, err)
		expect.Bytes(t, "payload", payload, payloadOf(frame.ID))
		seen[frame.ID] = true
	}
	writers.Wait()
	expect.Equal(t, "frames", len(seen), count)

	expect.OK(t, in.Close())
	_ = w.Write(Frame{})
	w.Wait()
	expect.Is(t, w.Write(Frame{}), io.ErrClosedPipe)
}
