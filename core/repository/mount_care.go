package repository

import (
	"context"

	"github.com/lorebridge/lorebridge/core/internal/lazystore"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// sparedOf is spared for a mounted repository. All that was written there stays.
func (r *Repository) sparedOf(id storage.ID) lazystore.Spared {
	return lazystore.Spared{Needed: func(store storage.Immutable) {
		ctx := context.Background()
		for m := range r.here.Mounts.Layout.all() {
			if m.Pin.Repository != id {
				continue
			}
			if pinned, err := revision.Load(ctx, store, m.Pin.Revision); err == nil {
				_, _ = pinned.Metadata(ctx)
				_ = pinned.ReadStructures(ctx, func(storage.Address) bool { return false })
			}
		}
	}}
}
