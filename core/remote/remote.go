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
	"iter"
	"time"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Remote is one repository that many users read and write at once.
// Implementations are safe for concurrent use.
type Remote interface {
	storage.Immutable
	Locker

	// Info describes the connection.
	Info() Info

	// Snapshot returns the current state. Fragments that it names can be read.
	Snapshot(ctx context.Context) (*Snapshot, error)

	// Update flushes earlier puts, checks that every revision to be published is
	// whole, and applies all of the update or, if Info says that it is atomic, none.
	// It is durable on return. It fails with ErrConflict if any expected value is out
	// of date, and with a *RefusedError if a change breaks a rule.
	Update(ctx context.Context, update Update) error

	// Preload yields some revisions in order, each once the chosen parts of it are
	// quick to read. It works ahead of its caller, and only saves time: whatever it
	// cannot fetch is left for the reader to ask for.
	Preload(ctx context.Context, revisions []storage.Hash, parts revision.Parts) iter.Seq[storage.Hash]

	// Subscribe visits what happens from now on, starting with a Subscribed event, until
	// the context ends or the remote is lost. It returns why.
	Subscribe(ctx context.Context, visit func(Event)) error

	Close() error
}

// FootingPreloader is a Remote that is slow to answer, and can fetch in one go what
// revision.Revision.ReadFooting reads.
type FootingPreloader interface {
	// PreloadFooting only saves time, like Remote.Preload.
	PreloadFooting(ctx context.Context, revision storage.Hash, paths []string)
}

// Info describes a connection to a repository.
type Info struct {
	// User is the name under which locks are taken and changes are made.
	User string
	// Atomic is false for a server that moves branches one at a time, as Epic's does.
	// An update that fails there may have been applied in part.
	Atomic bool
}

// Anonymous is the name of every user of a server that has no sign-in, unless they give another.
const Anonymous = "<unknown>"

// IsSignedIn reports whether the user has a name.
func (i Info) IsSignedIn() bool { return i.User != "" && i.User != Anonymous }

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

// Describe returns the metadata of the branch, created now.
func (b NewBranch) Describe(id storage.ID) metadata.Metadata {
	described := metadata.Metadata{
		metadata.Bytes(KeyID, id[:]),
		metadata.Text(KeyName, b.Name),
		metadata.Text(KeyCategory, b.Category),
		metadata.Text(KeyCreator, b.Creator),
		metadata.Number(KeyCreated, uint64(time.Now().UnixMilli())),
		metadata.Bool(KeyProtect, false),
	}
	if len(b.Stack) == 0 {
		return described
	}
	var stack []byte
	for _, entry := range b.Stack {
		stack = storage.Address{Hash: entry.Revision, Context: entry.Branch}.Append(stack)
	}
	return append(described,
		metadata.Bytes(KeyStack, stack), metadata.ID(KeyParent, b.Stack[0].Branch), metadata.Hash(KeyBranchPoint, b.Stack[0].Revision))
}

var (
	// ErrNoRepository reports a location that holds no repository.
	ErrNoRepository = errors.New("no Lore repository")
	// ErrExists reports a repository that was to be created but is already there.
	ErrExists = errors.New("a Lore repository already exists")
	// ErrConflict reports that someone else changed the repository first. Take a
	// new snapshot and decide again.
	ErrConflict = errors.New("the repository was changed by someone else")
	// ErrUnreachable reports a server that cannot be reached, or that stopped answering.
	ErrUnreachable = errors.New("cannot reach the server")
	// ErrUntrusted reports a server whose certificate is not valid for its name, or
	// comes from an unknown authority.
	ErrUntrusted = errors.New("cannot trust the server")
	// ErrOverloaded reports a server that went on asking its clients to slow down.
	ErrOverloaded = errors.New("the server is overloaded")
	// ErrSignIn reports a token that is missing, expired or revoked.
	ErrSignIn = errors.New("not signed in")
	// ErrDenied reports a user who may not do what was asked.
	ErrDenied = errors.New("not permitted")
)

// The rules that an update can break, as found in a RefusedError.
var (
	ErrInvalid        = errors.New("invalid change")
	ErrNoBranch       = errors.New("no such branch")
	ErrProtected      = errors.New("the branch is protected")
	ErrNotFastForward = errors.New("the new tip does not follow from the old one")
	ErrDeclined       = errors.New("declined by the server's hook")
)

// RefusedError reports the change that stopped an update.
type RefusedError struct {
	// Branch is zero if the change was to the repository's metadata.
	Branch storage.ID
	// Reason matches one of the rules above, ErrLocked, or an error of package
	// storage if a revision is not whole.
	Reason error
}

func (e *RefusedError) Error() string { return e.Reason.Error() }
func (e *RefusedError) Unwrap() error { return e.Reason }

// Refuse blames the change to a branch for an error that is a broken rule. It returns
// any other error as it is.
func Refuse(branch storage.ID, err error) error {
	for _, rule := range []error{
		ErrInvalid, ErrNoBranch, ErrProtected, ErrNotFastForward, ErrLocked,
		storage.ErrNotFound, storage.ErrCorrupt, storage.ErrUnsupported,
	} {
		if errors.Is(err, rule) {
			return &RefusedError{Branch: branch, Reason: err}
		}
	}
	return err
}
