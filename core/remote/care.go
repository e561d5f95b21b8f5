package remote

import (
	"context"
	"fmt"
	"time"

	"github.com/lorebridge/lorebridge/core/storage"
)

// DefaultGrace is for how long a collection spares what nothing reaches, unless told otherwise.
const DefaultGrace = 14 * 24 * time.Hour

// Obliterator is a Remote that can remove content for good.
type Obliterator interface {
	// Obliterate needs an admin. From its start the content cannot be read or put again, and
	// when it returns the bytes have left the disk, but for chunks that other content has too.
	// Revisions stay as they are. It may be repeated, and finishes what an earlier call did not.
	Obliterate(ctx context.Context, what Obliteration) (Obliterated, error)
}

// Obliteration names one version of a file, by its hash under the file's id.
type Obliteration struct {
	Address storage.Address `json:"address"`
	// AllVersions takes all that has the file's id as well, and Unsent, which are the hashes
	// of versions that the remote may not have yet.
	AllVersions bool           `json:"allVersions,omitempty"`
	Unsent      []storage.Hash `json:"unsent,omitempty"`
	DryRun      bool           `json:"dryRun,omitempty"`
}

// Obliterated is the result of an obliteration.
type Obliterated struct {
	// Versions counts those that could be read before, and Bytes their content.
	Versions int    `json:"versions"`
	Bytes    uint64 `json:"bytes"`
	// Elsewhere says that another file has the content of one of them, and keeps it.
	Elsewhere bool `json:"elsewhere,omitempty"`
	// InSource says that a fork's source has it too, and keeps it.
	InSource bool `json:"inSource,omitempty"`
	// Damaged counts fragments of other content that were unreadable, and went with their pack.
	Damaged int `json:"damaged,omitempty"`
}

// Keeper is a Remote that looks after its store. On Epic's server, Collect and Size fail with
// storage.ErrUnsupported.
type Keeper interface {
	Obliterator

	// Collect removes what nothing reaches, while others read and write. It needs an admin. An
	// update that relied on something removed is refused with storage.ErrNotFound.
	Collect(ctx context.Context, options Collection) (Collected, error)

	// Verify checks that all that the branches and refs reach is there. If deep, it also reads
	// and hashes every file. Damage is a result rather than an error.
	Verify(ctx context.Context, deep bool) (Verified, error)

	// Mend is Put for a fragment whose stored copy may be damaged. It is durable on return.
	Mend(ctx context.Context, fragment storage.Fragment, context storage.ID) error

	// Size measures the repository.
	Size(ctx context.Context) (Size, error)
}

// KeeperOf returns a remote as a Keeper, or fails with storage.ErrUnsupported.
func KeeperOf(r Remote) (Keeper, error) {
	if keeper, is := r.(Keeper); is {
		return keeper, nil
	}
	return nil, fmt.Errorf("%w: this kind of remote cannot look after its store", storage.ErrUnsupported)
}

// Collection adjusts a Collect.
type Collection struct {
	// Grace spares what was written, or was still reached, less than so long ago.
	Grace time.Duration `json:"grace"`
	// Repack rewrites all packs, and stores as deltas what came whole.
	Repack bool `json:"repack,omitempty"`
	// DropDamaged gives up unreadable fragments that are in the way, instead of failing.
	DropDamaged bool `json:"dropDamaged,omitempty"`
	DryRun      bool `json:"dryRun,omitempty"`
}

// Collected is the result of a Collect.
type Collected struct {
	Fragments int `json:"fragments"`
	// Freed is in bytes on disk. It is negative if more was written meanwhile.
	Freed int64 `json:"freed"`
	// Damaged counts the fragments that were given up.
	Damaged int `json:"damaged,omitempty"`
	// Spared says, for each repository that lost nothing because its history cannot be read in full, why.
	Spared []string `json:"spared,omitempty"`
}

// MaxFaults is the most that a Verify lists.
const MaxFaults = 10_000

// Verified is the result of a Verify.
type Verified struct {
	Revisions int `json:"revisions"`
	Fragments int `json:"fragments"`
	// Obliterated counts versions of files, which are no fault.
	Obliterated int     `json:"obliterated,omitempty"`
	Faults      []Fault `json:"faults,omitempty"`
}

// Fault is a fragment that is missing or damaged, or a revision that makes no sense.
type Fault struct {
	// Address is zero if no one fragment is to blame.
	Address storage.Address `json:"address,omitzero"`
	// Revision is the first that needs it, if any does. Content is what it is part of, and
	// Path is set if that is a file.
	Revision storage.Hash    `json:"revision,omitzero"`
	Content  storage.Address `json:"content,omitzero"`
	Path     string          `json:"path,omitempty"`
	Problem  string          `json:"problem"`
}

// Size says what a repository holds, and what that takes.
type Size struct {
	Revisions int `json:"revisions"`
	// Versions counts those of all files, and Bytes is the sum of their sizes.
	Versions int   `json:"versions"`
	Bytes    int64 `json:"bytes"`
	// Distinct is what is left of Bytes when equal files and chunks count once.
	Distinct int64 `json:"distinct"`
	// The rest is on disk, after deltas and compression: for those files, for revisions with
	// their trees and metadata, and for what nothing reaches.
	Files     int64 `json:"files"`
	History   int64 `json:"history"`
	Unreached int64 `json:"unreached"`
	// Inherited is what a fork reads from its source, and is in none of those three.
	Inherited int64 `json:"inherited,omitempty"`
}
