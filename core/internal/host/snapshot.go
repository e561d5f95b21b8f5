package host

import (
	"cmp"
	"context"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Snapshot implements remote.Remote.
func (r *Repository) Snapshot(ctx context.Context) (*remote.Snapshot, error) {
	return r.SnapshotAfter(ctx, nil)
}

// SnapshotAfter is Snapshot, and takes what metadata it can from an earlier one, which may be nil.
func (r *Repository) SnapshotAfter(ctx context.Context, earlier *remote.Snapshot) (*remote.Snapshot, error) {
	s, known := &remote.Snapshot{ID: r.id}, map[storage.Hash]metadata.Metadata{}
	if earlier != nil {
		known = make(map[storage.Hash]metadata.Metadata, len(earlier.Branches))
		for _, b := range earlier.Branches {
			known[b.MetadataHash] = b.Metadata
		}
	}
	var described, tips, names map[storage.Hash]storage.Hash
	err := r.host.Keys.View(ctx, func(keys storage.KeyReader) (err error) {
		if s.MetadataHash, err = keys.Load(r.metadataKey()); err != nil {
			return err
		}
		if described, err = keys.List(r.id, storage.KeyBranchMetadata); err != nil {
			return err
		}
		if tips, err = keys.List(r.id, storage.KeyBranchHead); err != nil {
			return err
		}
		names, err = keys.List(r.id, storage.KeyBranchID)
		return err
	})
	if err != nil {
		return nil, err
	}
	if s.MetadataHash.IsZero() {
		return nil, remote.ErrNoRepository
	}
	if s.Metadata, err = metadata.Load(ctx, r, s.MetadataHash); err != nil {
		return nil, err
	}
	s.Branches = make(map[storage.ID]remote.Branch, len(described))
	for _, hash := range described {
		b := remote.Branch{MetadataHash: hash, Metadata: known[hash]}
		if b.Metadata == nil {
			if b.Metadata, err = metadata.Load(ctx, r, hash); err != nil {
				return nil, err
			}
		}
		b.ID = b.Metadata.ID(remote.KeyID)
		b.Tip, b.Archived = tips[r.tipKey(b.ID).Name], names[r.branchNameKey(b.Name()).Name] != idValue(b.ID)
		s.Branches[b.ID] = b
	}
	return s, nil
}

// SnapshotOf implements remote.Chooser.
func (r *Repository) SnapshotOf(ctx context.Context, choice remote.Choice) (*remote.Snapshot, error) {
	s := &remote.Snapshot{ID: r.id, Branches: map[storage.ID]remote.Branch{}}
	err := r.host.Keys.View(ctx, func(keys storage.KeyReader) (err error) {
		if s.MetadataHash, err = keys.Load(r.metadataKey()); s.MetadataHash.IsZero() {
			return cmp.Or(err, remote.ErrNoRepository)
		}
		if s.Metadata, err = metadata.Load(ctx, r, s.MetadataHash); err != nil {
			return err
		}
		ids := append([]storage.ID{s.Metadata.ID(remote.KeyDefaultBranch)}, choice.IDs...)
		for _, name := range choice.Names {
			holder, err := keys.Load(r.branchNameKey(name))
			if ids = append(ids, storage.ID(holder[:])); err != nil {
				return err
			}
		}
		for _, id := range ids {
			if _, has := s.Branches[id]; has {
				continue
			}
			if b, err := r.readBranch(ctx, keys, id); err != nil {
				return err
			} else if b.Metadata != nil {
				s.Branches[id] = b
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}
