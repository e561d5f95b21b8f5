package host

import (
	"cmp"
	"context"
	"encoding/binary"
	"sync"

	"github.com/google/uuid"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Forks knows the source of each fork, deleted ones too, since others may read through them.
type Forks struct {
	mu      sync.RWMutex
	sources map[storage.ID]origin
}

// origin is a partition of which a fork may read what it had by the end of an era.
type origin struct {
	id  storage.ID
	era uint64
}

// LoadForks reads them from the keys.
func LoadForks(ctx context.Context, keys storage.Mutable) (*Forks, error) {
	f := &Forks{sources: map[storage.ID]origin{}}
	return f, keys.View(ctx, func(keys storage.KeyReader) error {
		values, err := keys.List(storage.ID{}, typeFork)
		for fork, value := range values {
			f.sources[storage.ID(fork[:])] = origin{storage.ID(value[:]), binary.LittleEndian.Uint64(value[len(storage.ID{}):])}
		}
		return err
	})
}

// origins returns the source of a fork, the source of that, and so on.
func (f *Forks) origins(id storage.ID) (all []origin) {
	if f == nil {
		return nil
	}
	f.mu.RLock()
	defer f.mu.RUnlock()
	for next, isFork := f.sources[id]; isFork; next, isFork = f.sources[next.id] {
		all = append(all, next)
	}
	return all
}

// family returns the first of a repository's origins, or itself.
func (f *Forks) family(id storage.ID) storage.ID {
	if all := f.origins(id); len(all) > 0 {
		return all[len(all)-1].id
	}
	return id
}

// heirs returns the forks that read through to a repository, each with its last era there.
func (f *Forks) heirs(id storage.ID) map[storage.ID]uint64 {
	if f == nil {
		return nil
	}
	f.mu.RLock()
	defer f.mu.RUnlock()
	heirs := map[storage.ID]uint64{}
	for fork := range f.sources {
		for next, isFork := f.sources[fork]; isFork; next, isFork = f.sources[next.id] {
			if next.id == id {
				heirs[fork] = next.era
			}
		}
	}
	return heirs
}

// Fork makes a repository with the branches and refs that this one has now, and no locks. It
// copies no fragment. It fails with remote.ErrExists if the name is taken.
func (r *Repository) Fork(ctx context.Context, name, creator string) (*Repository, error) {
	if err := remote.CheckRepositoryName(name); err != nil {
		return nil, err
	}
	id, forks := storage.ID(uuid.Must(uuid.NewV7())), r.host.Forks
	err := r.host.Repository(id).transact(ctx, func(ctx context.Context, t *transaction) error {
		if taken, err := t.keys.Load(repositoryNameKey(name)); err != nil || !taken.IsZero() {
			return cmp.Or(err, remote.ErrExists)
		}
		described, err := r.loadMetadata(ctx, t.keys, r.metadataKey())
		if described == nil {
			return cmp.Or(err, remote.ErrNoRepository)
		}
		era, err := r.host.Fragments.EndEra(ctx)
		if err != nil {
			return err
		}
		// If the rest fails, no one learns the id.
		forks.mu.Lock()
		forks.sources[id] = origin{r.id, era}
		forks.mu.Unlock()
		source := idValue(r.id)
		binary.LittleEndian.PutUint64(source[len(r.id):], era)
		return cmp.Or(
			t.copyBranches(ctx, r),
			t.storeMetadata(ctx, t.metadataKey(), described.With(
				metadata.Text(remote.KeyName, name), metadata.Text(remote.KeyCreator, creator), createdNow(),
				metadata.Text(remote.KeyForkedFrom, described.Text(remote.KeyName)),
			)),
			t.keys.Store(storage.Key{Type: typeFork, Name: idValue(id)}, source),
			t.keys.Store(repositoryNameKey(name), idValue(id)),
		)
	})
	return r.host.Repository(id), err
}

func (t *transaction) copyBranches(ctx context.Context, source *Repository) error {
	described, err := t.keys.List(source.id, storage.KeyBranchMetadata)
	if err != nil {
		return err
	}
	for _, hash := range described {
		m, err := metadata.Load(ctx, source, hash)
		if err != nil {
			return err
		}
		b, err := source.readBranch(ctx, t.keys, m.ID(remote.KeyID))
		if err = cmp.Or(err, t.keys.Store(t.branchMetadataKey(b.ID), hash), t.keys.Store(t.tipKey(b.ID), b.Tip)); err == nil && !b.Archived {
			err = t.keys.Store(t.branchNameKey(b.Name()), idValue(b.ID))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
