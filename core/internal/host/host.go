// Package host keeps repositories in an immutable and a mutable store, and is the
// one place that decides what may be published. Directory remotes and the server
// are both thin layers over it. Its keys and metadata are those of Epic's server.
//
// # Additions to Lore's formats
//
// Once a revision and all its ancestors have
// been checked, its state is also filed under the context "lorebridge-whole", so
// that no later push checks it again. Clients cannot write to that context.
//
// The context "lorebridge-prior" notes what an update stopped naming, so that a collection's
// grace period counts from then: a byte (1 a revision, 2 metadata), its hash, and the time
// in Unix nanoseconds, a little-endian u64.
//
// Five types of mutable key are added, which clients can neither read nor write.
// Paths are folded to lower case and ids are in hex.
//
//	0x80 "lock", branch, path      metadata with branch, path, owner and created
//	0x81 "locked-change", path     metadata with the branch and revision of the last
//	                               push under a lock, where locks span branches
//	0x82 "deleted"                 hash of the name of a repository that was deleted
//	0x83 "obliterated"             a random value, changed by each obliteration
//	0x84                           in the zero partition, under a fork's id and 16 zeros: its source's
//	                               id and the last era (a u64; see package packstore) that it may read there
package host

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

const maxDescription = 64 << 10

const (
	typeLock storage.KeyType = 0x80 + iota
	typeLockedChange
	typeDeleted
	typeObliterated
	typeFork
)

// Fragments is an immutable store for any number of repositories. A *packstore.Store is one,
// and specifies the methods.
type Fragments interface {
	Partition(id storage.ID) packed.Store
	Presence(id storage.ID, address storage.Address) storage.Presence
	InContext(ctx context.Context, id, context storage.ID) ([]storage.Address, error)

	Hold(ctx context.Context) (_ context.Context, release func(), err error)
	TryHold(ctx context.Context) (_ context.Context, release func())
	Sweep(ctx context.Context, plan packstore.Plan) (packstore.Swept, error)
	Bury(ctx context.Context, names ...packstore.Name) error
	IsErasing() bool
	MayHaveErased() bool

	EndEra(ctx context.Context) (ended uint64, err error)
	EraOf(ctx context.Context, id storage.ID, address storage.Address) (uint64, error)
}

// Host is a set of repositories. It is safe for concurrent use.
type Host struct {
	Fragments Fragments
	Keys      storage.Mutable
	// LocksSpanBranches makes a lock hold on every branch, not just its own.
	LocksSpanBranches bool
	// Forks is nil where there can be none. Others need a store with one user.
	Forks *Forks
	// Purge, if not nil, is called for a repository when some of its content has become unreadable,
	// and before the obliteration ends.
	Purge func(repository storage.ID)
}

// Repository returns the repository with an id, which need not exist.
func (h Host) Repository(id storage.ID) *Repository {
	return &Repository{Store: h.partition(id, true), id: id, host: h}
}

// Find returns the repository with a name, or fails with remote.ErrNoRepository.
func (h Host) Find(ctx context.Context, name string) (*Repository, error) {
	var value storage.Hash
	err := h.Keys.View(ctx, func(keys storage.KeyReader) (err error) {
		value, err = keys.Load(repositoryNameKey(name))
		return err
	})
	if err != nil {
		return nil, err
	}
	if value.IsZero() {
		return nil, remote.ErrNoRepository
	}
	return h.Repository(storage.ID(value[:])), nil
}

// Create makes a repository with an empty default branch. It fails with
// remote.ErrExists if the name or the id is taken.
func (h Host) Create(ctx context.Context, name string, spec remote.NewRepository) (*Repository, error) {
	spec.DefaultBranch = cmp.Or(spec.DefaultBranch, remote.DefaultBranchName)
	spec.DefaultBranchID = cmp.Or(spec.DefaultBranchID, remote.BranchID(spec.DefaultBranch))
	if spec.ID.IsZero() {
		spec.ID = storage.ID(uuid.Must(uuid.NewV7()))
	}
	if err := remote.CheckRepositoryName(name); err != nil {
		return nil, err
	}
	if len(spec.Description) > maxDescription || len(spec.Creator) > remote.MaxNameLength {
		return nil, invalidf("a description holds at most %d bytes and a creator %d", maxDescription, remote.MaxNameLength)
	}
	if spec.ID.IsNamedPartition() {
		return nil, invalidf("the id %s is of the kind that is kept for storage without a repository", spec.ID)
	}
	if len(h.Forks.origins(spec.ID)) > 0 {
		return nil, remote.ErrExists
	}
	r := h.Repository(spec.ID)
	return r, r.transact(ctx, func(ctx context.Context, t *transaction) error {
		for _, key := range []storage.Key{repositoryNameKey(name), r.metadataKey()} {
			if taken, err := t.keys.Load(key); err != nil || !taken.IsZero() {
				return cmp.Or(err, remote.ErrExists)
			}
		}
		// A deleted repository's fragments are still there, and must not pass to another name.
		if last, err := t.keys.Load(r.deletedKey()); err != nil || !last.IsZero() && last != storage.Sum([]byte(name)) {
			return cmp.Or(err, remote.ErrExists)
		}
		t.defaultBranch = spec.DefaultBranchID
		if err := t.createBranch(ctx, spec.DefaultBranchID, remote.NewBranch{Name: spec.DefaultBranch, Creator: spec.Creator}); err != nil {
			return err
		}
		err := t.storeMetadata(ctx, r.metadataKey(), metadata.Metadata{
			metadata.Text(remote.KeyName, name),
			metadata.Text(remote.KeyDescription, spec.Description),
			metadata.ID(remote.KeyDefaultBranch, spec.DefaultBranchID),
			metadata.Text(remote.KeyDefaultBranchName, spec.DefaultBranch),
			metadata.Text(remote.KeyCreator, spec.Creator),
			createdNow(),
		})
		if err != nil {
			return err
		}
		return t.keys.Store(repositoryNameKey(name), idValue(spec.ID))
	})
}

// List returns all repositories, in no particular order.
func (h Host) List(ctx context.Context) (all []*Repository, err error) {
	err = h.Keys.View(ctx, func(keys storage.KeyReader) error {
		ids, err := keys.List(storage.ID{}, storage.KeyRepositoryID)
		for _, value := range ids {
			all = append(all, h.Repository(storage.ID(value[:])))
		}
		return err
	})
	return all, err
}

// Delete removes the repository's name and keys. Its fragments stay until they are collected.
func (r *Repository) Delete(ctx context.Context) error {
	return r.transact(ctx, func(ctx context.Context, t *transaction) error {
		m, err := t.loadMetadata(ctx, t.keys, t.metadataKey())
		if m == nil {
			return cmp.Or(err, remote.ErrNoRepository)
		}
		for keyType := range typeDeleted {
			values, err := t.keys.List(r.id, keyType)
			for name, value := range values {
				err = cmp.Or(err, t.notePrior(ctx, keyType, value), t.keys.Store(storage.Key{Partition: r.id, Type: keyType, Name: name}, storage.Hash{}))
			}
			if err != nil {
				return err
			}
		}
		name := m.Text(remote.KeyName)
		return cmp.Or(t.keys.Store(repositoryNameKey(name), storage.Hash{}), t.keys.Store(r.deletedKey(), storage.Sum([]byte(name))))
	})
}

func createdNow() metadata.Entry {
	return metadata.Number(remote.KeyCreated, uint64(time.Now().UnixMilli()))
}

func invalidf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", remote.ErrInvalid, fmt.Sprintf(format, args...))
}
