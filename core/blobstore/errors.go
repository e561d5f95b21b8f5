package blobstore

import (
	"errors"
	"fmt"
)

// The ways in which a method refuses. Errors of packages storage and remote come through too,
// such as storage.ErrNotFound and remote.ErrDenied.
var (
	ErrInvalid  = errors.New("invalid argument")
	ErrClosed   = errors.New("the store is closed")
	ErrNoStore  = errors.New("no Lore storage")
	ErrNoRemote = errors.New("the store has no remote")
	// ErrRepository reports a write to a repository's partition; see Options.AllowRepositories.
	ErrRepository = errors.New("the partition belongs to a repository, whose gc deletes what no revision reaches")
)

func invalidf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}
