package bridge

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/bridge/internal/togit"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Omit makes the builder leave out the blobs of limit bytes or more, as for a partial clone.
// It reads their content only where a revision does not record their ids.
func (b *Builder) Omit(limit uint64) {
	b.trees.Filter, b.blobIDs = &togit.Filter{Limit: limit, Omitted: b.r.ids.AddBlob}, record.BlobIDs{}
}

// learnBlobs trusts recorded ids only for a revision whose recorded tree id will check them.
func (b *Builder) learnBlobs(ctx context.Context, n *node) error {
	if b.trees.Filter.Known = nil; n.isDerived {
		return nil
	}
	m, err := n.Metadata(ctx)
	if err != nil {
		return err
	}
	recorded, err := record.LoadBlobs(ctx, b.r.remote, m, b.r.format)
	maps.Copy(b.blobIDs, recorded)
	b.trees.Filter.Known = b.blobIDs
	return err
}

// Blob is a blob that a partial clone left out.
type Blob struct {
	ID      git.ID
	address storage.Address
}

// KnownBlobs returns those of some objects that this machine remembers leaving out, and the rest.
func (r *Repository) KnownBlobs(ctx context.Context, ids []git.ID) (blobs []Blob, unknown []git.ID) {
	defer r.ids.Release()
	for _, id := range ids {
		if address, known := r.ids.Blob(ctx, id); known {
			blobs = append(blobs, Blob{id, address})
		} else {
			unknown = append(unknown, id)
		}
	}
	return blobs, unknown
}

// SearchBlobs is KnownBlobs after a search of the whole history.
func (r *Repository) SearchBlobs(ctx context.Context, ids []git.ID) (blobs []Blob, unknown []git.ID, err error) {
	tips, err := r.tips(ctx)
	if err != nil {
		return nil, nil, err
	}
	gap, err := r.Gap(ctx, RevisionsOf(tips), nil, nil)
	if err != nil {
		return nil, nil, err
	}
	builder, meter := r.NewBuilder(nil), r.options.Progress.Start("Looking for files", len(gap.Revisions))
	builder.Omit(0)
	for signature := range builder.Ready(ctx, gap.Revisions) {
		if err := builder.Build(ctx, signature); err != nil {
			return nil, nil, err
		}
		meter.Step()
	}
	blobs, unknown = r.KnownBlobs(ctx, ids)
	return blobs, unknown, nil
}

// BuildBlobs makes blobs that were left out.
func (b *Builder) BuildBlobs(ctx context.Context, blobs []Blob) error {
	addresses := make([]storage.Address, len(blobs))
	for i, blob := range blobs {
		addresses[i] = blob.address
	}
	b.trees.Expect(ctx, slices.DeleteFunc(addresses, func(a storage.Address) bool { return a.Hash.IsZero() }))
	for _, blob := range blobs {
		id, err := b.trees.Content(ctx, blob.address)
		if err == nil && id != blob.ID {
			err = storage.Corruptf("its content makes the blob %s; delete %s and try again", id, b.r.ids.Dir())
		}
		if err != nil {
			return fmt.Errorf("blob %s: %w", blob.ID, holes.Mark(err))
		}
	}
	return nil
}
