package wire

import (
	"encoding/binary"
	"fmt"
	"io"
	"sync"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/storage"
)

// ALPN names the QUIC storage protocol.
const ALPN = "lore-storage/0.4"

// Op is a command of the QUIC storage protocol.
type Op uint8

// The commands.
const (
	OpAuthorize    Op = 0
	OpGet          Op = 1
	OpPut          Op = 2
	OpQuery        Op = 3
	OpVerify       Op = 6
	OpCopy         Op = 7
	OpMutableLoad  Op = 8
	OpMutableStore Op = 9
	OpMutableSwap  Op = 10
	OpGetMetadata  Op = 11
	OpGetResolved  Op = 12
	OpPutResolved  Op = 13
	OpIdentify     Op = 14
)

// The first byte of an OpAuthorize.
const (
	SessionStart = 0
	SessionStop  = 1
)

// Failure is the code of a reply that reports an error.
type Failure uint32

// The failures.
const (
	InvalidCommand Failure = 1
	NotAuthorized  Failure = 2
	Failed         Failure = 3
	NotFound       Failure = 4
	SlowDown       Failure = 100
)

// FailureOf returns the failure under which an error is sent, or zero for nil.
func FailureOf(err error) Failure {
	switch Code(err) {
	case codes.OK:
		return 0
	case codes.Unimplemented:
		return InvalidCommand
	case codes.Unauthenticated, codes.PermissionDenied:
		return NotAuthorized
	case codes.NotFound:
		return NotFound
	case codes.ResourceExhausted:
		return SlowDown
	default:
		return Failed
	}
}

// Err is the inverse of FailureOf, as far as there is one.
func (f Failure) Err() error {
	switch f {
	case 0:
		return nil
	case NotAuthorized:
		return Received(codes.PermissionDenied, "the server does not permit this use of the repository's storage", nil)
	case NotFound:
		return Received(codes.NotFound, "not found", nil)
	case SlowDown:
		return Received(codes.ResourceExhausted, "the server is overloaded", nil)
	default:
		return Received(codes.Internal, fmt.Sprintf("the server failed a storage request with code %d; its log says why", f), nil)
	}
}

const (
	frameHeaderSize = 12
	failureFlag     = 1 << 23
	// HeaderSize is the length of a fragment's header in a frame.
	HeaderSize = 16
	// MaxFramePayload is that of an OpPutResolved with the largest fragment.
	MaxFramePayload = 32 + storage.AddressSize + HeaderSize + storage.MaxFragmentSize
	// writeBacklog is how much may wait to be sent before writers wait too.
	writeBacklog = 1 << 20
)

var le = binary.LittleEndian

// Frame is the header of a request or reply. A reply repeats that of its request.
type Frame struct {
	Op          Op
	Failure     Failure
	ID, Session uint32
}

// ReadFrame reads a frame and its payload.
func ReadFrame(r io.Reader) (Frame, []byte, error) {
	var header [frameHeaderSize]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return Frame{}, nil, err
	}
	f, size := Frame{Op: Op(header[0]), ID: le.Uint32(header[4:]), Session: le.Uint32(header[8:])}, le.Uint32(header[:])>>8
	if size&failureFlag != 0 {
		f.Failure = max(Failure(size&^failureFlag), InvalidCommand)
		return f, nil, nil
	}
	if size > MaxFramePayload {
		return f, nil, fmt.Errorf("a frame of %d bytes is over the limit of %d", size, MaxFramePayload)
	}
	payload := make([]byte, size)
	_, err := io.ReadFull(r, payload)
	return f, payload, err
}

// AppendHeader adds a fragment's header to a payload.
func AppendHeader(dst []byte, h storage.Header) []byte {
	return le.AppendUint64(le.AppendUint32(le.AppendUint32(dst, uint32(h.Flags)), h.PayloadSize), h.ContentSize)
}

// HeaderFrom reads a fragment's header from the first HeaderSize bytes of data.
func HeaderFrom(data []byte) storage.Header {
	return storage.Header{Flags: storage.Flags(le.Uint32(data)), PayloadSize: le.Uint32(data[4:]), ContentSize: le.Uint64(data[8:])}
}

// FrameWriter sends the frames of many goroutines on one stream, as many in one
// write as have gathered during the last.
type FrameWriter struct {
	stream io.Writer

	mu            sync.Mutex
	changed       sync.Cond
	queued, spare []byte
	writing       bool
	err           error
}

// NewFrameWriter returns a writer for a stream.
func NewFrameWriter(stream io.Writer) *FrameWriter {
	w := &FrameWriter{stream: stream}
	w.changed.L = &w.mu
	return w
}

// Write queues a frame whose payload is some parts end to end. It returns the error,
// if any, of an earlier write.
func (w *FrameWriter) Write(f Frame, parts ...[]byte) error {
	size := uint32(f.Failure) | failureFlag
	if f.Failure == 0 {
		size = 0
		for _, part := range parts {
			size += uint32(len(part))
		}
	} else {
		parts = nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for len(w.queued) > writeBacklog && w.err == nil {
		w.changed.Wait()
	}
	if w.err != nil {
		return w.err
	}
	w.queued = le.AppendUint32(le.AppendUint32(le.AppendUint32(w.queued, size<<8|uint32(f.Op)), f.ID), f.Session)
	for _, part := range parts {
		w.queued = append(w.queued, part...)
	}
	if !w.writing {
		w.writing = true
		go w.run()
	}
	return nil
}

func (w *FrameWriter) run() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for len(w.queued) > 0 && w.err == nil {
		sending := w.queued
		w.queued = w.spare[:0]
		w.mu.Unlock()
		_, err := w.stream.Write(sending)
		w.mu.Lock()
		w.spare, w.err = sending, err
		w.changed.Broadcast()
	}
	w.writing = false
	w.changed.Broadcast()
}

// Wait returns once all queued frames have been written, or one has failed.
func (w *FrameWriter) Wait() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for w.writing {
		w.changed.Wait()
	}
}
