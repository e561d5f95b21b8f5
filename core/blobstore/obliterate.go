package blobstore

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Obliterate erases content for good, first on the remote, where it takes an admin, and then here.
// From then on, reading or putting it at that address fails with storage.ErrObliterated. Content
// that is absent is no failure. On disk it rewrites packs, so it is far slower than other calls.
//
// Equal bytes under other contexts and partitions stay. Within the context, the fragments stay that
// other large content lists, but on Epic's server those go too.
func (p *Partition) Obliterate(ctx context.Context, address storage.Address) error {
	return p.run(ctx, func() error {
		if address.Hash.IsZero() {
			return nil
		}
		if p.store.hasRemote() {
			far, err := p.farToWrite(ctx)
			if err == nil {
				err = far.Obliterate(ctx, address)
			}
			if err != nil && !errors.Is(err, storage.ErrNotFound) {
				return err
			}
		}
		return p.local.Obliterate(ctx, address)
	})
}
