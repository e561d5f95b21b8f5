package lfs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"
)

// watchdog ends a request when the server keeps it waiting. Time spent on our side does not count.
type watchdog struct {
	outer, ctx context.Context
	cancel     context.CancelCauseFunc
	timer      *time.Timer
	patience   time.Duration
	server     string
}

func newWatchdog(ctx context.Context, patience time.Duration, server string) *watchdog {
	w := &watchdog{outer: ctx, patience: patience, server: server}
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	w.timer = time.AfterFunc(patience, func() { w.cancel(fmt.Errorf("nothing moved for %s", patience)) })
	return w
}

func (w *watchdog) stop() {
	w.timer.Stop()
	w.cancel(nil)
}

// explain turns a failure of the connection into one that is worth another attempt.
func (w *watchdog) explain(err error) error {
	switch {
	case w.outer.Err() != nil:
		return context.Cause(w.outer)
	case w.ctx.Err() != nil:
		err = context.Cause(w.ctx)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("the connection was cut") // No reader may take it for the end.
	}
	return transient{fmt.Errorf("%w: %s: %w", ErrServer, w.server, err)}
}

func (w *watchdog) watchRequest(body io.ReadCloser) io.ReadCloser {
	return readCloser{readFunc(func(buffer []byte) (int, error) {
		w.timer.Stop()
		defer w.timer.Reset(w.patience)
		return body.Read(buffer)
	}), body.Close}
}

func (w *watchdog) watchResponse(body io.ReadCloser) io.ReadCloser {
	w.timer.Stop()
	var failure error
	return readCloser{readFunc(func(buffer []byte) (n int, err error) {
		if failure != nil {
			return 0, failure
		}
		w.timer.Reset(w.patience)
		n, err = body.Read(buffer)
		if w.timer.Stop(); err != nil && !errors.Is(err, io.EOF) {
			err = w.explain(err)
		}
		failure = err
		return n, err
	}), func() error {
		defer w.stop()
		return body.Close()
	}}
}

type readFunc func([]byte) (int, error)

func (f readFunc) Read(buffer []byte) (int, error) { return f(buffer) }
