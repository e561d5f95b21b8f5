// Package library is liblore without C: its handles, events and cancellation, and each of its
// functions in terms of the Go API. The contracts are in lore.h.
package library

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
)

const codeCancelled = 130

var errCancelled = errors.New("the call was cancelled")

// Job is one call in progress.
type Job struct {
	ctx    context.Context
	events *queue
	// classify gives an error its code and hint.
	classify func(context.Context, error) *terminal.Failure
}

// Run does some work, and returns its code. Meanwhile it gives the events to deliver, which may
// be nil, on the caller's own goroutine. That cancels the work by returning false.
func Run(canceller Handle, deliver func(Event) bool, work func(*Job) error) int {
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	j := &Job{ctx, newQueue(deliver != nil), terminal.Explain}
	var failure Failure
	go func() {
		defer j.events.end()
		if err := protect(func() error { return j.work(canceller, cancel, work) }); err != nil {
			failure = j.explain(err)
			j.events.post(failure)
		}
	}()
	j.events.serve(func(event Event) {
		err := protect(func() error {
			if !deliver(event) {
				return errCancelled
			}
			return nil
		})
		if err != nil {
			cancel(err)
		}
	})
	return failure.Code
}

func (j *Job) work(canceller Handle, cancel context.CancelCauseFunc, work func(*Job) error) error {
	if canceller != 0 {
		c, release, err := use[*cancellation](canceller, "canceller")
		if err != nil {
			return err
		}
		defer release()
		defer c.watch(cancel)()
	}
	if j.ctx.Err() != nil {
		return errCancelled
	}
	return work(j)
}

// protect turns a panic, which would end the caller's process, into an error.
func protect(work func() error) (err error) {
	defer func() {
		if problem := recover(); problem != nil {
			err = &terminal.Failure{
				Code: terminal.ExitFailure, Message: fmt.Sprint("internal error: ", problem),
				Hint: "This is a fault in Lorebridge. Report it with these lines:\n" + string(debug.Stack()),
			}
		}
	}()
	return work()
}

// explain blames a cancellation for any failure after it, since that ends Git's processes too.
func (j *Job) explain(err error) Failure {
	if cause := context.Cause(j.ctx); errors.Is(cause, errCancelled) {
		return Failure{Code: codeCancelled, Message: errCancelled.Error(), Hint: "Nothing is lost. Make the same call again to go on."}
	} else if cause != nil {
		err = cause
	}
	return Failure(*j.classify(j.ctx, err))
}

func badArguments(format string, args ...any) error {
	return &terminal.Failure{Code: terminal.ExitBadArguments, Message: fmt.Sprintf(format, args...)}
}
