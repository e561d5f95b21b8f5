package server

import (
	"context"
	"sync"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// snapshots remembers each repository's last snapshot until it changes, since reading one
// costs as much as it has branches.
type snapshots struct {
	mu   sync.Mutex
	last map[storage.ID]*memo
	// earlier holds snapshots that are out of date, whose branches' metadata is used again.
	earlier map[storage.ID]*remote.Snapshot
	// changing counts the changes in progress, during which nothing is remembered.
	changing map[storage.ID]int
}

// memo has no snapshot until one has been read.
type memo struct{ snapshot *remote.Snapshot }

// change must be called before a repository's branches or metadata change, and its result after.
func (s *snapshots) change(id storage.ID) (done func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.changing == nil {
		s.changing, s.earlier = map[storage.ID]int{}, map[storage.ID]*remote.Snapshot{}
	}
	if m := s.last[id]; m != nil && m.snapshot != nil {
		s.earlier[id] = m.snapshot
	}
	s.changing[id]++
	delete(s.last, id)
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.changing[id]--; s.changing[id] == 0 {
			delete(s.changing, id)
		}
	}
}

// of returns a repository's present snapshot, which must not be changed.
func (s *snapshots) of(ctx context.Context, v *visit) (*remote.Snapshot, error) {
	s.mu.Lock()
	m := s.last[v.ID()]
	if m == nil {
		if m = new(memo); s.last == nil {
			s.last = map[storage.ID]*memo{}
		}
		if s.changing[v.ID()] == 0 {
			s.last[v.ID()] = m
		}
	}
	known, earlier := m.snapshot, s.earlier[v.ID()]
	delete(s.earlier, v.ID())
	s.mu.Unlock()
	if known != nil {
		return known, nil
	}
	// If a change begins meanwhile, it leaves this memo where nobody looks.
	snapshot, err := v.SnapshotAfter(ctx, earlier)
	s.mu.Lock()
	defer s.mu.Unlock()
	m.snapshot = snapshot
	return snapshot, err
}
