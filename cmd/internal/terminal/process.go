package terminal

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
)

var errInterrupted = errors.New("interrupted")

// Start sets the process up, and returns a context that ends on Ctrl-C or a request
// to terminate. A second signal ends the process at once.
func Start() (context.Context, func()) {
	if os.Getenv("GOGC") == "" {
		paceCollector()
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		for ctx.Err() == nil {
			select {
			case received := <-signals:
				if received != os.Interrupt || yielded.Load() == 0 {
					cancel(errInterrupted)
				}
			case <-ctx.Done():
			}
		}
		signal.Stop(signals)
	}()
	return ctx, func() { cancel(nil) }
}

// yielded counts the programs that have the terminal.
var yielded atomic.Int32

// YieldInterrupts leaves Ctrl-C to a program that takes over the terminal, such as an
// editor, until the function that it returns is called.
func YieldInterrupts() (release func()) {
	yielded.Add(1)
	return func() { yielded.Add(-1) }
}

// SurviveClosedPipes makes a write to a standard output that nobody reads fail, rather
// than end the process halfway through its work.
func SurviveClosedPipes() {
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // Child processes would inherit Ignore.
}
