package host

import (
	"cmp"
	"context"

	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Repository implements the storage, locks, Snapshot and Update of remote.Remote.
type Repository struct {
	packed.Store
	id   storage.ID
	host Host
	user User
}

// User is who changes a repository.
type User struct {
	Name string
	// Admin may release the locks of others, and protect branches.
	Admin bool
}

// As returns the repository for the use of a user.
func (r *Repository) As(user User) *Repository {
	other := *r
	other.user = user
	return &other
}

// Hold keeps a collection from ending until release is called, so that what is checked meanwhile
// is there when a key comes to name it. All work until then must use the context that it returns.
func (r *Repository) Hold(ctx context.Context) (_ context.Context, release func(), err error) {
	return r.host.Fragments.Hold(ctx)
}

// ID returns the repository's id.
func (r *Repository) ID() storage.ID { return r.id }

// Describe returns the repository's metadata and its hash. It fails with remote.ErrNoRepository.
func (r *Repository) Describe(ctx context.Context) (m metadata.Metadata, hash storage.Hash, err error) {
	err = r.host.Keys.View(ctx, func(keys storage.KeyReader) (err error) {
		hash, err = keys.Load(r.metadataKey())
		return err
	})
	if hash.IsZero() {
		return nil, hash, cmp.Or(err, remote.ErrNoRepository)
	}
	m, err = metadata.Load(ctx, r, hash)
	return m, hash, err
}

func (r *Repository) deletedKey() storage.Key { return storage.NewKey(r.id, typeDeleted, "deleted") }

func repositoryNameKey(name string) storage.Key {
	return storage.NewKey(storage.ID{}, storage.KeyRepositoryID, "id", name)
}

func (r *Repository) metadataKey() storage.Key {
	return storage.NewKey(r.id, storage.KeyRepositoryMetadata, "repository-metadata", r.id.String())
}

func (r *Repository) branchNameKey(name string) storage.Key {
	return storage.NewKey(r.id, storage.KeyBranchID, "id", revision.FoldName(name))
}

func (r *Repository) branchMetadataKey(branch storage.ID) storage.Key {
	return storage.NewKey(r.id, storage.KeyBranchMetadata, "branch-metadata", r.id.String(), branch.String())
}

func (r *Repository) tipKey(branch storage.ID) storage.Key {
	return storage.NewKey(r.id, storage.KeyBranchHead, "branch-head", r.id.String(), branch.String())
}

func idValue(id storage.ID) (value storage.Hash) {
	copy(value[:], id[:])
	return value
}
