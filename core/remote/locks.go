package remote

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Lock reserves a path on a branch for one user. A push by anyone else that changes
// the path is refused, except by Epic's server, whose locks only advise. Paths that
// differ only in case are the same.
type Lock struct {
	Branch storage.ID `json:"branch"`
	Path   string     `json:"path"`
	Owner  string     `json:"owner"`
	Since  time.Time  `json:"since"`
}

// Locker keeps the locks of one repository.
type Locker interface {
	// Locks returns all locks, by path.
	Locks(ctx context.Context) ([]Lock, error)

	// Lock takes all of some paths or none, and returns the locks that are new. It
	// fails with ErrLocked if another user holds one, or a path above or below it.
	Lock(ctx context.Context, branch storage.ID, paths ...string) ([]Lock, error)

	// Unlock releases some paths. It fails with ErrNotLocked if one is not locked, and
	// with ErrLocked if another user holds one and this user is not an admin. Others
	// may have been released even so.
	Unlock(ctx context.Context, branch storage.ID, paths ...string) error
}

var (
	// ErrLocked reports a path that is reserved for another user.
	ErrLocked = errors.New("locked")
	// ErrNotLocked reports the release of a path that nobody holds.
	ErrNotLocked = errors.New("not locked")
)

// Refusal returns the error that tells another user of the lock.
func (l Lock) Refusal() error { return fmt.Errorf("%s is %w by %s", l.Path, ErrLocked, l.Owner) }

const maxLockPath = 32 << 10

// CheckLockPaths fails unless each path is spelled as a push would meet it.
func CheckLockPaths(paths ...string) error {
	for _, path := range paths {
		if len(path) > maxLockPath || !fs.ValidPath(path) || path == "." {
			return fmt.Errorf("%w: %q is not a path from the top of the repository, with / between its names", ErrInvalid, path)
		}
	}
	return nil
}
