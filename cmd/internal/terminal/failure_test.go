package terminal

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"
	"testing"

	"github.com/lorebridge/lorebridge/core/storage"
)

func TestExplain(t *testing.T) {
	for _, c := range []struct {
		err  error
		code int
		hint string
	}{
		{&fs.PathError{Op: "write", Path: "pack", Err: syscall.ENOSPC}, ExitFailure, "The disk is full"},
		{errors.New("git index-pack: fatal: write error: No space left on device"), ExitFailure, "The disk is full"},
		{&fs.PathError{Op: "open", Path: "pack", Err: fs.ErrPermission}, ExitFailure, "may read and write"},
		{storage.ErrNotFound, exitNoFragment, "from a backup"},
		{&Failure{ExitUsage, "wrong", "Its own advice"}, ExitUsage, "Its own advice"},
	} {
		if got := Explain(t.Context(), fmt.Errorf("wrapped: %w", c.err)); got.Code != c.code || !strings.Contains(got.Hint, c.hint) {
			t.Errorf("%v: got %d and %q, want %d and %q", c.err, got.Code, got.Hint, c.code, c.hint)
		}
	}
}

func TestInterruptOutranksTheErrorsThatItCauses(t *testing.T) {
	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(errInterrupted)
	if got := Explain(ctx, storage.ErrCorrupt); got.Code != exitInterrupted {
		t.Errorf("got %d: %v", got.Code, got)
	}
}

func TestPrint(t *testing.T) {
	var out strings.Builder
	(&Failure{Message: "no \x1b[2J here", Hint: "One.\nTwo."}).Print(&out)
	if want := "error: no \\x1b[2J here\nhint: One.\nhint: Two.\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}
