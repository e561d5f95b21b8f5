package host

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/storage"
)

// forkStore is a fork's partition. What that lacks is read from its origins, if they had it
// when the fork was made, and is then filed in the fork too, as a link to the same bytes.
type forkStore struct {
	packed.Store
	packs   Fragments
	id      storage.ID
	origins []origin
	// files is off for a reader that must change nothing.
	files bool
}

func (h Host) partition(id storage.ID, files bool) packed.Store {
	if origins := h.Forks.origins(id); len(origins) > 0 {
		return forkStore{h.Fragments.Partition(id), h.Fragments, id, origins, files}
	}
	return h.Fragments.Partition(id)
}

// shows returns how an origin's record of an address appears to the fork.
func (o origin) shows(ctx context.Context, packs Fragments, address storage.Address) storage.Presence {
	presence := packs.Presence(o.id, address)
	if presence >= storage.Present {
		// An unreadable record is left for the reader to report.
		if era, _ := packs.EraOf(ctx, o.id, address); era > o.era {
			return storage.Absent
		}
	}
	return presence
}

// holder returns the partition that answers for an address, and whether that is an origin.
func (f forkStore) holder(ctx context.Context, address storage.Address) (_ packed.Store, isOrigin bool) {
	if f.packs.Presence(f.id, address) < storage.Present {
		for _, o := range f.origins {
			if o.shows(ctx, f.packs, address) >= storage.Present {
				return f.packs.Partition(o.id), true
			}
		}
	}
	return f.Store, false
}

func (f forkStore) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	holder, isOrigin := f.holder(ctx, address)
	fragment, err := holder.Get(ctx, address)
	if err == nil && isOrigin && f.files {
		if ctx, release := f.packs.TryHold(ctx); release != nil {
			defer release()
			_ = f.Store.Put(ctx, fragment, address.Context, storage.Hash{}) // The origin keeps it regardless.
		}
	}
	return fragment, err
}

func (f forkStore) Stat(ctx context.Context, address storage.Address) (storage.Flags, uint64, error) {
	holder, _ := f.holder(ctx, address)
	return holder.Stat(ctx, address)
}

func (f forkStore) GetPacked(ctx context.Context, address storage.Address, base storage.Hash) (packed.Fragment, error) {
	holder, _ := f.holder(ctx, address)
	return holder.GetPacked(ctx, address, base)
}

func (f forkStore) Locate(ctx context.Context, hash storage.Hash) (storage.Address, error) {
	address, err := f.Store.Locate(ctx, hash)
	for _, o := range f.origins {
		if errors.Is(err, storage.ErrNotFound) {
			if found, failure := f.packs.Partition(o.id).Locate(ctx, hash); failure == nil && f.presence(ctx, found) == storage.Present {
				return found, nil
			}
		}
	}
	return address, err
}

func (f forkStore) presence(ctx context.Context, address storage.Address) storage.Presence {
	presence := f.packs.Presence(f.id, address)
	for _, o := range f.origins {
		if presence < storage.Present {
			if shown := o.shows(ctx, f.packs, address); shown >= storage.Present {
				presence = shown
			}
		}
	}
	return presence
}

func (f forkStore) Query(ctx context.Context, addresses []storage.Address) ([]storage.Presence, error) {
	found := make([]storage.Presence, len(addresses))
	for i, address := range addresses {
		if found[i] = f.presence(ctx, address); found[i] == storage.Absent {
			if _, err := f.Locate(ctx, address.Hash); err == nil {
				found[i] = storage.InOtherContext
			}
		}
	}
	return found, nil
}

// adopt files a fragment in the fork, in any context, so that it can be a base there.
func (f forkStore) adopt(ctx context.Context, hash storage.Hash) {
	if hash.IsZero() || f.packs.Presence(f.id, storage.Address{Hash: hash}) != storage.Absent {
		return
	}
	if address, err := f.Locate(ctx, hash); err == nil {
		_, _ = f.Get(ctx, address)
	}
}

// inheritsTombstone reports what the fork's own partition would not know to refuse.
func (f forkStore) inheritsTombstone(ctx context.Context, address storage.Address) bool {
	return f.presence(ctx, address) == storage.Obliterated && f.packs.Presence(f.id, address) != storage.Obliterated
}

func (f forkStore) Put(ctx context.Context, fragment storage.Fragment, context storage.ID, similar storage.Hash) error {
	if f.inheritsTombstone(ctx, storage.Address{Hash: fragment.Hash(), Context: context}) {
		return nil
	}
	f.adopt(ctx, similar)
	return f.Store.Put(ctx, fragment, context, similar)
}

func (f forkStore) PutPacked(ctx context.Context, fragment packed.Fragment) error {
	if f.inheritsTombstone(ctx, fragment.Address) {
		return nil
	}
	if f.adopt(ctx, fragment.Base); fragment.Kind == packed.Link {
		f.adopt(ctx, fragment.Hash)
	}
	return f.Store.PutPacked(ctx, fragment)
}

func (f forkStore) Copy(ctx context.Context, from storage.Address, to storage.ID) error {
	fragment, err := f.Get(ctx, from)
	if err != nil {
		return err
	}
	return f.Put(ctx, fragment, to, storage.Hash{})
}
