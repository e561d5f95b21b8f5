package host

import (
	"cmp"
	"context"

	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/internal/reach"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

var _ remote.Keeper = (*Repository)(nil)

// Verify implements remote.Keeper.
func (r *Repository) Verify(ctx context.Context, deep bool) (remote.Verified, error) {
	snapshot, err := r.Snapshot(ctx)
	if reach.IsDamage(err) {
		return remote.Verified{Faults: []remote.Fault{{Problem: "the list of branches cannot be read: " + err.Error()}}}, nil
	} else if err != nil {
		return remote.Verified{}, err
	}
	return reach.Verify(ctx, r.host.partition(r.id, false), snapshot, deep, progress.From(ctx))
}

// Mend implements remote.Keeper.
func (r *Repository) Mend(ctx context.Context, fragment storage.Fragment, context storage.ID) error {
	if err := r.Put(ctx, fragment, context, storage.Hash{}); err != nil {
		return err
	}
	return r.Flush(ctx)
}

// Size implements remote.Keeper.
func (r *Repository) Size(ctx context.Context) (size remote.Size, err error) {
	_, err = r.host.Fragments.Sweep(ctx, packstore.Plan{DryRun: true, Mark: func(ctx context.Context, survey *packstore.Survey) error {
		m, distinct := r.host.newMarker(r.id, survey, progress.From(ctx)), map[storage.Hash]bool{}
		m.kept = func(part revision.Part, record packstore.Record) {
			// The SHA-256 index names files outside any revision.
			isFile := part.Kind == revision.FileParts || part.Kind == 0 && record.Flags&storage.FlagCachePriority == 0 && !record.Context.IsZero()
			switch {
			case record.Partition != r.id:
				size.Inherited += record.Stored
			case isFile:
				size.Files += record.Stored
			default:
				size.History += record.Stored
			}
			if part.Kind == revision.FileParts && record.Flags&storage.FlagList == 0 && !distinct[record.Hash] {
				size.Distinct, distinct[record.Hash] = size.Distinct+int64(record.ContentSize), true
			}
		}
		keep, versions := m.walk.Content, map[storage.Address]bool{}
		m.walk.Content = func(ctx context.Context, in storage.Hash, part revision.Part) error {
			if part.Kind == revision.FileParts && !versions[part.Address] && r.host.Fragments.Presence(r.id, part.Address) != storage.Obliterated {
				size.Versions, size.Bytes, versions[part.Address] = size.Versions+1, size.Bytes+int64(part.Size), true
			}
			return keep(ctx, in, part)
		}
		if err := m.markPublished(ctx); err != nil || m.damage != nil {
			return cmp.Or(err, m.damage)
		}
		for record := range survey.Records() {
			if record.Partition == r.id && !record.IsKept {
				size.Unreached += record.Stored
			}
		}
		size.Revisions = m.walk.Revisions
		return nil
	}})
	return size, err
}
