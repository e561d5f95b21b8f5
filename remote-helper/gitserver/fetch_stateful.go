package gitserver

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

// serveCommands answers requests in version 2 until the client has no more.
func (x *exchange) serveCommands(ctx context.Context) error {
	for {
		request, err := readCommand(x.in)
		if request == nil {
			return err
		}
		if err := x.answer(ctx, request, x.out); err != nil {
			return err
		}
	}
}

// serveConversation serves version 0 on a connection. A client that has nothing, as for a
// clone, asks what a stateless one would, and so can use the pack cache. With any other,
// upload-pack takes the conversation over.
func (x *exchange) serveConversation(ctx context.Context) error {
	request, err := readWants(x.in)
	if request == nil {
		return err
	}
	answered := 0
	if request.deepens() {
		if err := x.answer(ctx, request, x.out); err != nil {
			return err
		}
		answered++
	}
	kind, payload, err := pktline.NewReader(x.in).Next()
	if errors.Is(err, io.EOF) {
		return nil
	} else if err != nil || kind != pktline.Data {
		return malformedf("the wants are followed by neither have nor done")
	}
	line := strings.TrimSuffix(string(payload), "\n")
	if request.done = line == "done"; request.done {
		return x.answer(ctx, request, &skipper{out: x.out, sections: answered})
	}
	view, err := x.view(ctx)
	if err != nil {
		return err
	}
	replay := bytes.NewBuffer(request.encode())
	pktline.NewWriter(replay).Line("%s", line)
	in, err := asFile(io.MultiReader(replay, x.in))
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	sink := &watched{out: &skipper{out: x.out, sections: 1 + answered}} // Its advertisement comes first.
	err = view.Repository.ServeFetch(ctx, in, sink)
	x.log.InfoContext(ctx, "git fetch", "cache", cacheOff, "bytes", sink.bytes, "complete", err == nil)
	return cmp.Or(sink.err, x.blame(ctx, view, sink, err))
}

// deepens reports whether the server answers the wants at once, with the new shallow commits.
func (r *fetchRequest) deepens() bool {
	for _, argument := range r.arguments {
		if strings.HasPrefix(argument, "deepen") && argument != "deepen 0" {
			return true
		}
	}
	return false
}

// asFile lets a process read a connection, and end while the peer still waits for an answer.
// The reader must not be used again.
func asFile(in io.Reader) (*os.File, error) {
	reading, writing, err := os.Pipe()
	if err == nil {
		go func() {
			_, _ = io.Copy(writing, in)
			_ = writing.Close()
		}()
	}
	return reading, err
}

// skipper drops the packets up to and including some flushes, which the client has had.
type skipper struct {
	out      io.Writer
	sections int
	pending  []byte
}

func (s *skipper) Write(data []byte) (int, error) {
	rest := data
	if s.sections > 0 {
		for s.pending = append(s.pending, data...); s.sections > 0; {
			unread := bytes.NewReader(s.pending)
			kind, _, err := pktline.NewReader(unread).Next()
			if errors.Is(err, pktline.ErrMalformed) {
				return 0, err
			} else if err != nil {
				return len(data), nil // The packet is not whole yet.
			}
			if s.pending = s.pending[len(s.pending)-unread.Len():]; kind == pktline.Flush {
				s.sections--
			}
		}
		rest = s.pending
	}
	_, err := s.out.Write(rest)
	return len(data), err
}
