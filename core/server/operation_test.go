package server

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// rehearse does as it is told, and says whether its server was listening.
var rehearse = newOperation("rehearse", func(s *Server, ctx context.Context, how string, to operator) (string, error) {
	to.Progress.Start("Rehearsing", 1).Step()
	result := fmt.Sprint("listening: ", s.address != nil)
	switch how {
	case "wait":
		<-ctx.Done()
		return result, ctx.Err()
	case "fail":
		return result, storage.Corruptf("it is damaged")
	}
	return result, nil
})

func startForOperator(t *testing.T) (s *Server, data string) {
	t.Parallel()
	data = filepath.Join(t.TempDir(), strings.Repeat("too long for a socket ", 5)+"!")
	s = expect.Value(Start(t.Context(), Config{Data: data, Listen: "127.0.0.1:0", HTTP: "127.0.0.1:0"}))(t)
	return s, data
}

func TestOperationIsTheSameWithAndWithoutAServer(t *testing.T) {
	s, data := startForOperator(t)
	for _, want := range []string{"listening: true", "listening: false"} {
		var last progress.Event
		result, err := rehearse.Run(t.Context(), data, "fail", func(e progress.Event) { last = e })
		expect.Is(t, err, storage.ErrCorrupt)
		expect.Equal(t, "result", result, want)
		expect.Equal(t, "progress", last, progress.Event{Phase: "Rehearsing", Done: 1, Total: 1})

		ctx, cancel := context.WithCancel(t.Context())
		expect.Is(t, expect.Err(rehearse.Run(ctx, data, "wait", func(progress.Event) { cancel() })), context.Canceled)
		if cancel(); s != nil {
			expect.OK(t, s.Shutdown(t.Context()))
			s = nil
		}
	}
	expect.Is(t, expect.Err(rehearse.Run(t.Context(), t.TempDir(), "", nil)), ErrNoData)
}

func TestShutdownEndsAnOperation(t *testing.T) {
	s, data := startForOperator(t)
	stopped := make(chan error, 1)
	_, err := rehearse.Run(t.Context(), data, "wait", func(e progress.Event) {
		if e.Done == 1 {
			go func() { stopped <- s.Shutdown(t.Context()) }()
		}
	})
	expect.Is(t, err, remote.ErrUnreachable)
	expect.OK(t, <-stopped)
}

func TestOperationsWithoutAServerTakeTurns(t *testing.T) {
	s, data := startForOperator(t)
	expect.OK(t, s.Shutdown(t.Context()))
	ctx, endFirst := context.WithCancel(t.Context())
	defer endFirst()
	second := make(chan error, 1)
	_, err := rehearse.Run(ctx, data, "wait", func(e progress.Event) {
		if e.Done == 1 {
			go func() { second <- expect.Err(rehearse.Run(t.Context(), data, "", func(progress.Event) { endFirst() })) }()
		}
	})
	expect.Is(t, err, context.Canceled)
	expect.OK(t, <-second)
}
