package disk

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"github.com/gofrs/flock"
)

const lockRetry = 2 * time.Millisecond

// Unlock releases a lock. So does the end of the process, however it comes.
type Unlock func()

func newLock(path string) (*flock.Flock, Unlock) {
	lock := flock.New(path, flock.SetPermissions(0o666))
	return lock, func() { _ = lock.Close() }
}

// Lock waits for sole use of the lock file at path, creating it if needed.
func Lock(ctx context.Context, path string) (Unlock, error) {
	lock, unlock := newLock(path)
	if _, err := lock.TryLockContext(ctx, lockRetry); err != nil {
		return nil, fmt.Errorf("locking: %w", err)
	}
	return unlock, nil
}

// LockShared waits until no process has sole use of the lock file. Where this
// user may not create the file, nobody has locked it yet, and it goes on without.
func LockShared(ctx context.Context, path string) (Unlock, error) {
	lock, unlock := newLock(path)
	if _, err := lock.TryRLockContext(ctx, lockRetry); err != nil && !IsReadOnly(err) {
		return nil, fmt.Errorf("locking: %w", err)
	}
	return unlock, nil
}

// TryLock is Lock without the wait: it returns nil if the lock is held.
func TryLock(path string) (Unlock, error) {
	lock, unlock := newLock(path)
	if got, err := lock.TryLock(); !got {
		return nil, err
	}
	return unlock, nil
}

// IsReadOnly reports whether an error means that this user cannot write there.
func IsReadOnly(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS)
}

// IsLocked reports whether someone has sole use of a lock file.
func IsLocked(path string) bool {
	lock := flock.New(path, flock.SetFlag(os.O_RDONLY))
	got, err := lock.TryRLock()
	_ = lock.Close()
	return !got && err == nil
}
