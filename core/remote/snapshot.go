package remote

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The metadata keys of repositories and branches.
const (
	KeyName    = "name"
	KeyCreator = "creator"
	KeyCreated = "created" // Unix milliseconds

	KeyDescription       = "description"
	KeyDefaultBranch     = "default-branch"
	KeyDefaultBranchName = "default-branch-name"
	KeyDigests           = "sha256-index" // see package digest
	KeyForkedFrom        = "forked-from"  // the name that a fork's source had

	KeyID          = "id"
	KeyCategory    = "category"
	KeyProtect     = "protect"
	KeyStack       = "stack"
	KeyParent      = "parent"
	KeyBranchPoint = "branch-point"
)

// Snapshot is a repository's mutable state at one moment.
type Snapshot struct {
	ID           storage.ID
	MetadataHash storage.Hash
	Metadata     metadata.Metadata
	// Branches includes the archived ones.
	Branches map[storage.ID]Branch
}

// Choice names some branches: by id, or live ones by name in any case.
type Choice struct {
	IDs   []storage.ID
	Names []string
}

// Chooser is a Remote for which a snapshot of a few branches costs less than one of all.
type Chooser interface {
	// SnapshotOf is Snapshot, but may leave out any branch but the default and the chosen ones.
	SnapshotOf(ctx context.Context, choice Choice) (*Snapshot, error)
}

// SnapshotOf calls that of a Chooser, and takes a whole snapshot of any other remote.
func SnapshotOf(ctx context.Context, r Remote, choice Choice) (*Snapshot, error) {
	if chooser, chooses := r.(Chooser); chooses {
		return chooser.SnapshotOf(ctx, choice)
	}
	return r.Snapshot(ctx)
}

// DefaultBranch returns the branch that the repository was created with.
func (s *Snapshot) DefaultBranch() Branch { return s.Branches[s.Metadata.ID(KeyDefaultBranch)] }

// Branch is a named line of revisions.
type Branch struct {
	ID storage.ID
	// Tip is zero while the branch is empty.
	Tip          storage.Hash
	Archived     bool
	MetadataHash storage.Hash
	Metadata     metadata.Metadata
}

// Name returns the branch's name, or its last one if it is archived.
func (b Branch) Name() string { return b.Metadata.Text(KeyName) }

// Protected reports whether the branch refuses pushes and archiving.
func (b Branch) Protected() bool { return b.Metadata.Bool(KeyProtect) }

// CanBeParent reports whether other branches may be created from b.
func (b Branch) CanBeParent() bool { return b.Metadata.Text(KeyCategory) != "personal" }

// BranchPoint is where a branch left another.
type BranchPoint struct {
	Branch   storage.ID
	Revision storage.Hash
}

// Stack returns the points at which b and its ancestors began, nearest first.
func (b Branch) Stack() []BranchPoint {
	var stack []BranchPoint
	for entry := range slices.Chunk(b.Metadata.Bytes(KeyStack), storage.AddressSize) {
		if len(entry) == storage.AddressSize {
			point := storage.AddressFrom(entry)
			stack = append(stack, BranchPoint{point.Context, point.Hash})
		}
	}
	if parent := b.Metadata.ID(KeyParent); stack == nil && !parent.IsZero() {
		return []BranchPoint{{parent, b.Metadata.Hash(KeyBranchPoint)}}
	}
	return stack
}

// IsStandardKey reports whether a key of a repository's or branch's metadata is Lore's own,
// or names the ref table or the index of digests.
func IsStandardKey(key string) bool {
	return slices.Contains([]string{
		KeyName, KeyCreator, KeyCreated, KeyDescription, KeyDefaultBranch, KeyDefaultBranchName, keyRefs, KeyDigests, KeyForkedFrom,
		KeyID, KeyCategory, KeyProtect, KeyStack, KeyParent, KeyBranchPoint,
	}, key)
}
