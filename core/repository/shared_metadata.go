package repository

import (
	"context"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/remote"
)

// editShared changes a branch's metadata, or for nil the repository's. What the remote does not
// have yet changes here, and goes with the first push.
func (r *Repository) editShared(ctx context.Context, b *branch, edit metadataEdit) error {
	own, wasPublished := &r.state.Metadata, r.hasPublished()
	if b != nil {
		own, wasPublished = &b.Metadata, b.Published
	}
	snapshot, err := r.snapshot(ctx)
	if err != nil && (wasPublished || !isUnavailable(err)) {
		return err
	}
	if snapshot == nil || b != nil && !b.Published {
		own.Metadata, err = edit(own.Metadata)
		return err
	}
	return r.updateAgainOnRace(ctx, func(u *uploader, snapshot *remote.Snapshot) (update remote.Update, err error) {
		if own.Metadata, err = edit(own.Metadata); err != nil {
			return update, err
		}
		if b == nil {
			update.Metadata, err = u.swap(ctx, snapshot.MetadataHash, own.Metadata)
			return update, err
		}
		swap, err := u.swap(ctx, snapshot.Branches[b.ID].MetadataHash, own.Metadata)
		if !swap.IsZero() {
			update.Branches = []remote.BranchUpdate{{ID: b.ID, Metadata: swap}}
		}
		return update, err
	})
}

// hasPublished reports whether the remote was last seen to have the repository.
func (r *Repository) hasPublished() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(r.state.Branches)), func(b *branch) bool { return b.Published })
}
