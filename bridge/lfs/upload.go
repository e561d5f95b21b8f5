package lfs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Put implements Sink.
func (s *server) Put(ctx context.Context, objects []Object) (copied []File, err error) {
	if err := s.outage.Load(); err != nil {
		return nil, fmt.Errorf("%s: %w", objects[0].File, *err)
	}
	pointers := make([]Pointer, len(objects))
	for i, object := range objects {
		pointers[i] = object.Pointer
	}
	links := newLinks(s, pointers)
	defer links.noteOutage()
	sent, started := make([]bool, len(objects)), map[Pointer]bool{Empty: true}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(s.transfers)
	for i, object := range objects {
		if started[object.Pointer] {
			continue
		}
		started[object.Pointer] = true
		group.Go(func() error {
			err := links.use(ctx, object.Pointer, s.newAttempts(), func(to link) error { return s.send(ctx, object, to, &sent[i]) })
			if err != nil {
				return fmt.Errorf("%s: %w", object.File, err)
			}
			return nil
		})
	}
	err = group.Wait()
	for i, object := range objects {
		if sent[i] {
			copied = append(copied, object.File)
		}
	}
	return copied, err
}

// send follows a link, which has no actions if the server has the object.
func (s *server) send(ctx context.Context, object Object, to link, sent *bool) error {
	if put := to.Actions[string(upload)]; put != nil {
		// The HTTP client would report a fault of the content as one of the network.
		var unreadable atomic.Pointer[error]
		err := s.call(ctx, request{
			method: http.MethodPut, action: put, isSigned: to.Authenticated, size: object.Size,
			header: http.Header{"Content-Type": {"application/octet-stream"}},
			body: func() io.ReadCloser {
				content := object.Reader()
				return readCloser{&holdBack{content: object.Check(content), left: object.Size, fault: &unreadable}, content.Close}
			},
		})
		if fault := unreadable.Load(); fault != nil {
			return *fault
		} else if err != nil {
			return err
		}
		*sent = true
	}
	if to.Actions["verify"] == nil || !*sent {
		return nil
	}
	verify := jsonRequest(to.Actions["verify"], object.Pointer)
	verify.isSigned = to.Authenticated
	for attempts := s.newAttempts(); ; {
		err := s.call(ctx, verify)
		if err == nil {
			return nil
		} else if err = attempts.wait(ctx, err); err != nil {
			return err
		}
	}
}

// holdBack gives the last bytes of checked content only once the check has passed, since
// many servers keep whatever arrives whole.
type holdBack struct {
	content io.Reader
	left    int64
	fault   *atomic.Pointer[error]
}

func (h *holdBack) Read(buffer []byte) (int, error) {
	n, err := h.content.Read(buffer)
	if h.left -= int64(n); h.left == 0 && err == nil {
		if _, err = io.Copy(io.Discard, h.content); err == nil {
			err = io.EOF
		}
	}
	if err == nil || errors.Is(err, io.EOF) || errors.Is(err, io.ErrClosedPipe) {
		return n, err
	}
	h.fault.Store(&err)
	return 0, err
}
