package packstore

import (
	"context"
	"sort"

	"github.com/lorebridge/lorebridge/core/storage"
)

// ownPartition holds tombstones and the starts of eras. It sorts last, so that an index
// tells at once whether it has any.
var ownPartition = storage.ID([]byte("\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF"))

func ownKey(payload []byte) key { return key{storage.Sum(payload), scope{partition: ownPartition}} }

// hasOwn reports whether the store may have fragments of its own. The caller holds mu.
func (s *Store) hasOwn() bool {
	for _, p := range s.catalog.indexes {
		if n := p.scopeCount(); n > 0 && storage.ID(p.scopes[(n-1)*scopeSize:]) == ownPartition {
			return true
		}
	}
	return len(s.salvaged.entries) > 0
}

// putOwn stores and publishes fragments of the store's own.
func (s *Store) putOwn(ctx context.Context, payloads ...[]byte) error {
	leave, err := s.enter(ctx)
	if err != nil {
		return err
	}
	defer leave()
	for _, payload := range payloads {
		fragment, err := storage.NewFragment(payload, 0, uint64(len(payload)))
		if err == nil {
			err = s.put(ctx, fragment, scope{partition: ownPartition}, storage.Hash{})
		}
		if err != nil {
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.flush(ctx)
}

func eraStart(era uint64) []byte { return le.AppendUint64([]byte("era"), era) }

func (s *Store) findEra() uint64 {
	if !s.hasOwn() {
		return 0
	}
	return uint64(sort.Search(1<<30, func(era int) bool { return s.find(ownKey(eraStart(uint64(era)+1))).closeness != exactMatch }))
}

// EndEra returns an era that all records so far are of or before, and all later ones after.
// It is for a Sole store, and one caller at a time.
func (s *Store) EndEra(ctx context.Context) (ended uint64, err error) {
	s.mu.RLock()
	ended = s.era
	s.mu.RUnlock()
	if err := s.putOwn(ctx, eraStart(ended+1)); err != nil {
		return 0, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.era = ended + 1
	return ended, nil
}

// EraOf returns the era in which a partition got an address, or its tombstone. It fails as Get
// would if it has neither.
func (s *Store) EraOf(ctx context.Context, id storage.ID, address storage.Address) (era uint64, err error) {
	k := Name{id, address}.key()
	if s.IsErased(id, address) {
		k = ownKey(tombstone(k))
	}
	err = s.read(ctx, k, func(at location) error {
		r, _, err := s.peek(at)
		era = r.era
		return err
	})
	return era, err
}
