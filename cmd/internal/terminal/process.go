package terminal

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
)

// gcPercent trades a little time for much memory: the heap is mostly large buffers
// with no pointers, which are cheap to collect.
const gcPercent = 50

var errInterrupted = errors.New("interrupted")

// Start sets the process up, and returns a context that ends on Ctrl-C or a request
// to terminate. A second signal ends the process at once.
func Start() (context.Context, func()) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		select {
		case <-signals:
			cancel(errInterrupted)
		case <-ctx.Done():
		}
		signal.Stop(signals)
	}()
	return ctx, func() { cancel(nil) }
}
