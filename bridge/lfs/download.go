package lfs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
)

// stream is an object on its way from the server. If the connection fails, it goes on from where it was.
type stream struct {
	ctx      context.Context
	links    *links
	pointer  Pointer
	attempts *attempts

	body io.ReadCloser
	// offset counts the bytes that were read, and resumed those before this connection.
	offset, resumed int64
}

// download starts on an object's content, and checks it as it is read.
func (l *links) download(ctx context.Context, p Pointer) (io.ReadCloser, error) {
	s := &stream{ctx: ctx, links: l, pointer: p, attempts: l.newAttempts()}
	if err := s.connect(); err != nil {
		return nil, err
	}
	return readCloser{p.Check(s), s.Close}, nil
}

func (s *stream) connect() error {
	s.resumed = s.offset
	err := s.links.use(s.ctx, s.pointer, s.attempts, s.get)
	if status := (*statusError)(nil); errors.As(err, &status) && status.isAbsence() {
		return fmt.Errorf("%w: %s", ErrMissing, status.detail())
	}
	return err
}

func (s *stream) get(from link) error {
	get := request{method: http.MethodGet, action: from.Actions[string(download)], isSigned: from.Authenticated, header: http.Header{}}
	if s.offset > 0 {
		get.header.Set("Range", fmt.Sprintf("bytes=%d-", s.offset))
	}
	response, err := s.links.do(s.ctx, get) //nolint:bodyclose // Close does.
	if err != nil {
		return err
	}
	if response.StatusCode != http.StatusPartialContent {
		// The server knows no ranges.
		if _, err = io.CopyN(io.Discard, response.Body, s.offset); errors.Is(err, io.EOF) {
			err = fmt.Errorf("%w: it has fewer than %d bytes", ErrWrong, s.pointer.Size)
		}
	} else if !strings.HasPrefix(response.Header.Get("Content-Range"), fmt.Sprintf("bytes %d-", s.offset)) {
		err = fmt.Errorf("%w: %s sent another range than was asked for", ErrServer, &s.links.endpoint)
	}
	if s.body = response.Body; err != nil {
		_ = s.Close()
	}
	return err
}

func (s *stream) Read(buffer []byte) (int, error) {
	for {
		n, err := s.body.Read(buffer)
		s.offset += int64(n)
		switch {
		case err == nil || errors.Is(err, io.EOF):
			return n, err
		case s.offset >= s.pointer.Size:
			return n, io.EOF
		case n > 0:
			return n, nil // The error comes again.
		case s.offset > s.resumed:
			s.attempts = s.links.newAttempts() // A line that gets somewhere is worth keeping.
		}
		_ = s.Close()
		if err = s.attempts.wait(s.ctx, err); err == nil {
			err = s.connect()
		}
		if err != nil {
			return 0, err
		}
	}
}

func (s *stream) Close() error { return s.body.Close() }

type readCloser struct {
	io.Reader
	close func() error
}

func (r readCloser) Close() error { return r.close() }
