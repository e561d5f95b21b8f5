// Package memstore is the immutable and the mutable store in memory.
package memstore

import (
	"context"
	"errors"
	"sync"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Fragments holds any number of partitions, and each payload once.
type Fragments struct {
	mu sync.RWMutex
	// byHash holds fragments by partition, then by context.
	byHash map[storage.Hash]map[storage.ID]map[storage.ID]storage.Fragment
	erased map[name]bool
}

type name struct {
	partition storage.ID
	storage.Address
}

// NewFragments returns an empty store.
func NewFragments() *Fragments {
	return &Fragments{byHash: map[storage.Hash]map[storage.ID]map[storage.ID]storage.Fragment{}, erased: map[name]bool{}}
}

// Partition returns the part of the store with an id.
func (f *Fragments) Partition(id storage.ID) storage.Immutable { return partition{f, id} }

// shared returns a stored fragment that is equal to one, or else that one. The caller holds mu.
func (f *Fragments) shared(fragment storage.Fragment) storage.Fragment {
	for _, contexts := range f.byHash[fragment.Hash()] {
		for _, stored := range contexts {
			if stored.Flags() == fragment.Flags() && stored.ContentSize() == fragment.ContentSize() {
				return stored
			}
		}
	}
	return fragment
}

type partition struct {
	*Fragments
	id storage.ID
}

func (p partition) Get(_ context.Context, address storage.Address) (storage.Fragment, error) {
	p.mu.RLock()
	defer p.mu.RUnlock()
	fragment, found := p.byHash[address.Hash][p.id][address.Context]
	if !found {
		return fragment, &storage.NotFoundError{Address: address, Obliterated: p.erased[name{p.id, address}]}
	}
	return fragment, nil
}

func (p partition) Stat(ctx context.Context, address storage.Address) (storage.Flags, uint64, error) {
	fragment, err := p.Get(ctx, address)
	return fragment.Flags(), fragment.ContentSize(), err
}

func (p partition) Put(_ context.Context, fragment storage.Fragment, context storage.ID, _ storage.Hash) error {
	if len(fragment.Data()) == 0 {
		return errors.New("an empty fragment cannot be stored")
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.erased[name{p.id, storage.Address{Hash: fragment.Hash(), Context: context}}] {
		return nil
	}
	contexts := made(made(p.byHash, fragment.Hash()), p.id)
	if stored, found := contexts[context]; !found {
		contexts[context] = p.shared(fragment)
	} else if stored.ContentSize() != fragment.ContentSize() {
		return storage.Corruptf("fragment %s is already stored with another content size", fragment.Hash())
	}
	return nil
}

func (p partition) Copy(ctx context.Context, from storage.Address, to storage.ID) error {
	fragment, err := p.Get(ctx, from)
	if err != nil {
		return err
	}
	return p.Put(ctx, fragment, to, storage.Hash{})
}

func (p partition) Query(_ context.Context, addresses []storage.Address) ([]storage.Presence, error) {
	p.mu.RLock()
	defer p.mu.RUnlock()
	found := make([]storage.Presence, len(addresses))
	for i, address := range addresses {
		contexts := p.byHash[address.Hash][p.id]
		if _, exact := contexts[address.Context]; exact {
			found[i] = storage.Present
		} else if p.erased[name{p.id, address}] {
			found[i] = storage.Obliterated
		} else if len(contexts) > 0 {
			found[i] = storage.InOtherContext
		}
	}
	return found, nil
}

func (partition) Flush(context.Context) error { return nil }

// made returns the map under a key, which it makes if there is none.
func made[K, L comparable, V any](outer map[K]map[L]V, key K) map[L]V {
	if outer[key] == nil {
		outer[key] = map[L]V{}
	}
	return outer[key]
}
