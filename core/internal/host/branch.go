package host

import (
	"cmp"
	"context"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Branch returns a branch, archived or not. It fails with remote.ErrNoBranch.
func (r *Repository) Branch(ctx context.Context, id storage.ID) (remote.Branch, error) {
	return r.viewBranch(ctx, func(storage.KeyReader) (storage.ID, error) { return id, nil })
}

// BranchNamed returns the live branch with a name in any case. It fails with remote.ErrNoBranch.
func (r *Repository) BranchNamed(ctx context.Context, name string) (remote.Branch, error) {
	return r.viewBranch(ctx, func(keys storage.KeyReader) (storage.ID, error) {
		holder, err := keys.Load(r.branchNameKey(name))
		return storage.ID(holder[:]), err
	})
}

func (r *Repository) viewBranch(ctx context.Context, choose func(storage.KeyReader) (storage.ID, error)) (b remote.Branch, err error) {
	err = r.host.Keys.View(ctx, func(keys storage.KeyReader) error {
		id, err := choose(keys)
		if err == nil {
			b, err = r.readBranch(ctx, keys, id)
		}
		return err
	})
	if b.Metadata == nil {
		err = cmp.Or(err, remote.ErrNoBranch)
	}
	return b, err
}

// readBranch returns a branch with no metadata if the id is unknown.
func (r *Repository) readBranch(ctx context.Context, keys storage.KeyReader, id storage.ID) (b remote.Branch, err error) {
	if b.MetadataHash, err = keys.Load(r.branchMetadataKey(id)); err != nil {
		return b, err
	}
	if b.Metadata, err = metadata.Load(ctx, r, b.MetadataHash); b.Metadata == nil {
		return b, err
	}
	if b.Tip, err = keys.Load(r.tipKey(id)); err != nil {
		return b, err
	}
	holder, err := keys.Load(r.branchNameKey(b.Name()))
	b.ID, b.Archived = id, holder != idValue(id)
	return b, err
}

func (r *Repository) loadMetadata(ctx context.Context, keys storage.KeyReader, key storage.Key) (metadata.Metadata, error) {
	hash, err := keys.Load(key)
	if err != nil {
		return nil, err
	}
	return metadata.Load(ctx, r, hash)
}
