package disk

import (
	"context"
	"io/fs"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

type locker func(context.Context, string) (Unlock, error)

// The clock in these tests is a fake one, which moves only while all goroutines wait.
func TestWhoWaitsForWhom(t *testing.T) {
	for name, test := range map[string]struct {
		holder, comer locker
		want          error
	}{
		"sole after sole":     {Lock, Lock, context.DeadlineExceeded},
		"shared after sole":   {Lock, LockShared, context.DeadlineExceeded},
		"sole after shared":   {LockShared, Lock, context.DeadlineExceeded},
		"shared after shared": {LockShared, LockShared, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				path := filepath.Join(t.TempDir(), "lock")
				release := expect.Value(test.holder(t.Context(), path))(t)
				expect.Equal(t, "TryLock is refused", expect.Value(TryLock(path))(t) == nil, true)

				ctx, cancel := context.WithTimeout(t.Context(), 10*lockRetry)
				defer cancel()
				unlock, err := test.comer(ctx, path)
				if expect.Is(t, err, test.want); err == nil {
					unlock()
				}

				time.AfterFunc(10*lockRetry, release)
				expect.Value(Lock(t.Context(), path))(t)()
				unlock = expect.Value(TryLock(path))(t)
				expect.Equal(t, "TryLock is refused", unlock == nil, false)
				unlock()
			})
		})
	}
}

func TestLockInAMissingDirectory(t *testing.T) {
	path := filepath.Join(t.TempDir(), "absent", "lock")
	for _, err := range []error{expect.Err(Lock(t.Context(), path)), expect.Err(LockShared(t.Context(), path)), expect.Err(TryLock(path))} {
		expect.Is(t, err, fs.ErrNotExist)
	}
}
