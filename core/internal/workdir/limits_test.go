package workdir

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func TestFilesWaitForRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		limits := &Limits{MaxBytes: 10}
		try := func(size int64) (func(), error) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			return limits.admit(ctx, size)
		}
		first, second := expect.Value(try(6))(t), expect.Value(try(4))(t)
		expect.Is(t, expect.Err(try(1)), context.DeadlineExceeded)
		first()
		expect.Is(t, expect.Err(try(1000)), context.DeadlineExceeded)
		second()
		expect.Value(try(1000))(t)
		expect.Is(t, expect.Err(try(1)), context.DeadlineExceeded)
	})
}
