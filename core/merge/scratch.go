package merge

import (
	"context"

	"github.com/lorebridge/lorebridge/core/storage"
)

// scratch lies over a store and keeps all writes to itself, in memory. Only Get and
// Copy see them, which is all that merging needs. It is not safe for concurrent use.
type scratch struct {
	storage.Immutable
	fragments map[storage.Address]storage.Fragment
	// copies leads from the address of a copy to that of the fragment in the store.
	copies map[storage.Address]storage.Address
}

func newScratch(store storage.Immutable) *scratch {
	return &scratch{store, map[storage.Address]storage.Fragment{}, map[storage.Address]storage.Address{}}
}

func (s *scratch) original(address storage.Address) storage.Address {
	if from, ok := s.copies[address]; ok {
		return from
	}
	return address
}

func (s *scratch) holds(address storage.Address) bool {
	_, put := s.fragments[address]
	_, copied := s.copies[address]
	return put || copied
}

func (s *scratch) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	if fragment, ok := s.fragments[address]; ok {
		return fragment, nil
	}
	return s.Immutable.Get(ctx, s.original(address))
}

func (s *scratch) Put(_ context.Context, fragment storage.Fragment, id storage.ID, _ storage.Hash) error {
	s.fragments[storage.Address{Hash: fragment.Hash(), Context: id}] = fragment
	return nil
}

func (s *scratch) Copy(_ context.Context, from storage.Address, to storage.ID) error {
	address := storage.Address{Hash: from.Hash, Context: to}
	if fragment, ok := s.fragments[from]; ok {
		s.fragments[address] = fragment
	} else {
		s.copies[address] = s.original(from)
	}
	return nil
}

// keep passes some content on to the store, if it was written here.
func (s *scratch) keep(ctx context.Context, address storage.Address) error {
	if !s.holds(address) {
		return nil
	}
	content, err := storage.Open(ctx, s, address)
	if err != nil {
		return err
	}
	return content.Pieces(ctx, func(piece storage.Piece, _ bool) error {
		at := storage.Address{Hash: piece.Hash, Context: address.Context}
		if fragment, ok := s.fragments[at]; ok {
			return s.Immutable.Put(ctx, fragment, at.Context, storage.Hash{})
		}
		return s.Immutable.Copy(ctx, s.original(at), at.Context)
	})
}

// discard drops the content that is put in it.
type discard struct{ storage.Immutable }

func (discard) Put(context.Context, storage.Fragment, storage.ID, storage.Hash) error { return nil }
