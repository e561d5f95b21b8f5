package blobstore

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/internal/host"
	"github.com/lorebridge/lorebridge/core/internal/memstore"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// held is a site whose stores this process has open.
type held struct {
	fragments func(storage.ID) storage.Immutable
	keys      storage.Mutable
	erase     func(context.Context, storage.ID, storage.Address) error
	close     func() error
}

func newMemory() site {
	fragments := memstore.NewFragments()
	erase := func(_ context.Context, id storage.ID, address storage.Address) error {
		fragments.Erase(id, address)
		return nil
	}
	return &held{fragments.Partition, memstore.NewKeys(), erase, func() error { return nil }}
}

func (h *held) partition(id storage.ID) side { return heldSide{h.fragments(id), h, id} }

func (h *held) Close() error { return h.close() }

type heldSide struct {
	storage.Immutable
	site *held
	id   storage.ID
}

func (s heldSide) Describe(ctx context.Context, address storage.Address) (header storage.Header, err error) {
	fragment, err := s.Get(ctx, address)
	if err == nil {
		header, _ = fragment.Encode()
	}
	return header, err
}

func (s heldSide) CopyFrom(ctx context.Context, source storage.ID, from storage.Address, to storage.ID) error {
	fragment, err := s.site.fragments(source).Get(ctx, from)
	if err != nil {
		return err
	}
	return s.Put(ctx, fragment, to, storage.Hash{})
}

func (s heldSide) Obliterate(ctx context.Context, address storage.Address) error {
	return s.site.erase(ctx, s.id, address)
}

func (s heldSide) IsRepository(ctx context.Context) (bool, error) {
	repository, mayBe := s.Immutable.(*host.Repository)
	if !mayBe {
		return false, nil
	}
	_, _, err := repository.Describe(ctx)
	if errors.Is(err, remote.ErrNoRepository) {
		return false, nil
	}
	return err == nil, err
}

func (s heldSide) key(name storage.Hash) storage.Key {
	return storage.Key{Partition: s.id, Type: storage.KeyUntyped, Name: name}
}

func (s heldSide) LoadKey(ctx context.Context, name storage.Hash) (value storage.Hash, err error) {
	err = s.site.keys.View(ctx, func(keys storage.KeyReader) (err error) {
		value, err = keys.Load(s.key(name))
		return err
	})
	return value, err
}

func (s heldSide) StoreKey(ctx context.Context, name, value storage.Hash) error {
	return s.site.keys.Update(ctx, func(keys storage.KeyWriter) error { return keys.Store(s.key(name), value) })
}

func (s heldSide) SwapKey(ctx context.Context, name, expected, value storage.Hash) (storage.Hash, error) {
	return storage.CompareAndSwap(ctx, s.site.keys, s.key(name), expected, value)
}

func (s heldSide) ListKeys(ctx context.Context) (values map[storage.Hash]storage.Hash, err error) {
	err = s.site.keys.View(ctx, func(keys storage.KeyReader) (err error) {
		values, err = keys.List(s.id, storage.KeyUntyped)
		return err
	})
	return values, err
}
