// Package host keeps repositories in an immutable and a mutable store, and is the
// one place that decides what may be published. Directory remotes and the server
// are both thin layers over it. Its keys and metadata are those of Epic's server.
//
// One thing is added to Lore's formats. Once a revision and all its ancestors have
// been checked, its state is also filed under the context "lorebridge-whole", so
// that no later push checks it again. Clients cannot write to that context.
package host

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

const maxDescription = 64 << 10

// Partitions is an immutable store for any number of repositories.
type Partitions interface {
	Partition(id storage.ID) storage.Immutable
}

// Host is a set of repositories. It is safe for concurrent use.
type Host struct {
	Fragments Partitions
	Keys      storage.Mutable
}

// Repository returns the repository with an id, which need not exist.
func (h Host) Repository(id storage.ID) *Repository {
	return &Repository{Immutable: h.Fragments.Partition(id), id: id, keys: h.Keys}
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
	r := h.Repository(spec.ID)
	return r, r.transact(ctx, func(t *transaction) error {
		for _, key := range []storage.Key{repositoryNameKey(name), r.metadataKey()} {
			if taken, err := t.keys.Load(key); err != nil || !taken.IsZero() {
				return cmp.Or(err, remote.ErrExists)
			}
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

func createdNow() metadata.Entry {
	return metadata.Number(remote.KeyCreated, uint64(time.Now().UnixMilli()))
}

func invalidf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", remote.ErrInvalid, fmt.Sprintf(format, args...))
}
