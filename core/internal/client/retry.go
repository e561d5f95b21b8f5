package client

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"time"

	"google.golang.org/grpc"

	"github.com/lorebridge/lorebridge/core/remote"
)

const (
	firstDelay = 50 * time.Millisecond
	// A server that says to slow down is waited for much longer than one that is silent.
	overloadDelay, overloadPatience = 10 * time.Second, 10 * time.Minute
	outageDelay, outagePatience     = time.Second, 30 * time.Second
)

// retry repeats an attempt, with growing pauses, while the server is overloaded or
// out of reach, and when a newer token is to be had.
func (e *endpoint) retry(ctx context.Context, attempt func() error) error {
	var since time.Time
	for delay, renewed := firstDelay, false; ; delay *= 2 {
		shown := e.token.get()
		err := attempt()
		if progressed := (progress{}); errors.As(err, &progressed) {
			err, since, delay, renewed = progressed.error, time.Time{}, firstDelay, false
		}
		if since.IsZero() {
			since = time.Now()
		}
		switch {
		case errors.Is(err, remote.ErrOverloaded) && time.Since(since) < overloadPatience:
			delay = min(delay, overloadDelay)
		case errors.Is(err, remote.ErrUnreachable) && time.Since(since) < outagePatience:
			delay = min(delay, outageDelay)
		case (errors.Is(err, remote.ErrSignIn) || errors.Is(err, remote.ErrDenied) && shown != "") && !renewed:
			// Epic's server answers an expired token as it does a missing grant.
			var failure error
			if renewed, failure = e.token.renew(ctx, shown); !renewed {
				return cmp.Or(failure, err)
			}
			continue
		default:
			return err
		}
		select {
		case <-time.After(delay/2 + rand.N(delay/2)):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// progress is the failure of an attempt that got some of the work done, after which
// the patience starts anew.
type progress struct{ error }

// call is retry for a gRPC method.
func call[Request, Reply, Option any](ctx context.Context, e *endpoint, method func(context.Context, Request, ...Option) (Reply, error), request Request, options ...Option) (reply Reply, err error) {
	err = e.retry(ctx, func() (err error) {
		reply, err = method(ctx, request, options...)
		return err
	})
	return reply, err
}

// each makes one attempt at a method that streams its replies, and visits them.
func each[Request, Reply any](ctx context.Context, method func(context.Context, Request, ...grpc.CallOption) (grpc.ServerStreamingClient[Reply], error), request Request, visit func(*Reply) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := method(ctx, request)
	for err == nil {
		var reply *Reply
		if reply, err = stream.Recv(); errors.Is(err, io.EOF) {
			return nil
		} else if err == nil {
			err = visit(reply)
		}
	}
	return err
}
