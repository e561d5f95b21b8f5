// Package remote defines a shared Lore repository, wherever it is kept: its
// fragments, its branches, and the one operation that publishes work.
//
// # Ref table
//
// Lore has no tags. They, and all other named pointers that are not branches, are
// in a table that the repository's metadata names under the key "refs", so they
// change together with one swap of that metadata. The table is "LBREFS" and a
// version byte, now 1, then one entry for each ref in byte order of name:
//
//	varint  length of the name    [n]  name
//	[32]    revision, or zero
//	varint  length of the details [n]  details: a metadata blob
//
// A varint is unsigned LEB128.
package remote

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Remote is one repository that many users read and write at once.
// Implementations are safe for concurrent use.
type Remote interface {
	storage.Immutable

	// Snapshot returns the current state. Fragments that it names can be read.
	Snapshot(ctx context.Context) (*Snapshot, error)

	// Update flushes earlier puts, checks that every revision to be published is
	// whole, and applies all of the update or none. It is durable on return. It fails
	// with ErrConflict if any expected value is out of date, and with a *RefusedError
	// if a change breaks a rule.
	Update(ctx context.Context, update Update) error

	Close() error
}

// Update is a set of changes that take effect together.
type Update struct {
	Branches []BranchUpdate
	// Metadata changes the repository's metadata, and with it the ref table.
	Metadata Swap
}

// Swap replaces a value, provided that it is still Old. The zero Swap does nothing.
type Swap struct{ Old, New storage.Hash }

// IsZero reports whether s does nothing.
func (s Swap) IsZero() bool { return s == Swap{} }

// BranchUpdate changes one branch. Its parts apply in the order of its fields.
type BranchUpdate struct {
	ID storage.ID
	// Create makes the branch, with its branch point as its tip. If the id is that
	// of an archived branch, that branch comes back as it was, under the new name.
	Create *NewBranch
	// Tip moves the branch. Without Force, the old tip must be on the new one's
	// first-parent line.
	Tip   Swap
	Force bool
	// Metadata changes the branch's metadata, such as its protection.
	Metadata Swap
	// Archive frees the branch's name. Its tip and metadata stay, under its id.
	Archive bool
}

// NewBranch describes a branch to create.
type NewBranch struct {
	Name, Category, Creator string
	Stack                   []BranchPoint
}

var (
	// ErrNoRepository reports a location that holds no repository.
	ErrNoRepository = errors.New("no Lore repository")
	// ErrExists reports a repository that was to be created but is already there.
	ErrExists = errors.New("a Lore repository already exists")
	// ErrConflict reports that someone else changed the repository first. Take a
	// new snapshot and decide again.
	ErrConflict = errors.New("the repository was changed by someone else")
)

// The rules that an update can break, as found in a RefusedError.
var (
	ErrInvalid        = errors.New("invalid change")
	ErrNoBranch       = errors.New("no such branch")
	ErrProtected      = errors.New("the branch is protected")
	ErrNotFastForward = errors.New("the new tip does not follow from the old one")
)

// RefusedError reports the change that stopped an update.
type RefusedError struct {
	// Branch is zero if the change was to the repository's metadata.
	Branch storage.ID
	// Reason matches one of the rules above, or an error of package storage if a
	// revision is not whole.
	Reason error
}

func (e *RefusedError) Error() string { return e.Reason.Error() }
func (e *RefusedError) Unwrap() error { return e.Reason }
