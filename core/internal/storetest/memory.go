package storetest

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Memory is a storage.Immutable that counts its work and can lose fragments.
type Memory struct {
	mu        sync.Mutex
	fragments map[storage.Address]storage.Fragment
	similar   map[storage.Address]storage.Hash
	work      Work
}

// Work counts the fragments that were fetched and put, repeats included.
type Work struct{ Gets, GetBytes, Puts, PutBytes int }

// NewMemory returns an empty store.
func NewMemory() *Memory {
	return &Memory{fragments: map[storage.Address]storage.Fragment{}, similar: map[storage.Address]storage.Hash{}}
}

// TakeWork returns the work done since the last call.
func (m *Memory) TakeWork() (work Work) {
	m.mu.Lock()
	defer m.mu.Unlock()
	work, m.work = m.work, Work{}
	return work
}

// Addresses returns all that is stored, in no particular order.
func (m *Memory) Addresses() []storage.Address {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Collect(maps.Keys(m.fragments))
}

// Similar returns the hint with which a fragment was first put.
func (m *Memory) Similar(address storage.Address) storage.Hash {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.similar[address]
}

// Without returns a copy of the store that lacks some fragments.
func (m *Memory) Without(lost ...storage.Address) *Memory {
	m.mu.Lock()
	defer m.mu.Unlock()
	rest := &Memory{fragments: maps.Clone(m.fragments), similar: maps.Clone(m.similar)}
	for _, address := range lost {
		delete(rest.fragments, address)
	}
	return rest
}

func (m *Memory) find(address storage.Address) (storage.Fragment, error) {
	fragment, ok := m.fragments[address]
	if !ok {
		return fragment, &storage.NotFoundError{Address: address}
	}
	return fragment, nil
}

// Get implements storage.Immutable.
func (m *Memory) Get(_ context.Context, address storage.Address) (storage.Fragment, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	fragment, err := m.find(address)
	m.work.Gets++
	m.work.GetBytes += len(fragment.Data())
	return fragment, err
}

// Stat implements storage.Immutable.
func (m *Memory) Stat(_ context.Context, address storage.Address) (storage.Flags, uint64, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	fragment, err := m.find(address)
	return fragment.Flags(), fragment.ContentSize(), err
}

// Put implements storage.Immutable.
func (m *Memory) Put(_ context.Context, fragment storage.Fragment, context storage.ID, similar storage.Hash) error {
	if len(fragment.Data()) == 0 {
		return storage.Corruptf("an empty fragment cannot be stored")
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.work.Puts++
	m.work.PutBytes += len(fragment.Data())
	address := At(fragment, context)
	if _, known := m.fragments[address]; !known {
		m.fragments[address], m.similar[address] = fragment, similar
	}
	return nil
}

// Copy implements storage.Immutable.
func (m *Memory) Copy(_ context.Context, from storage.Address, to storage.ID) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	fragment, err := m.find(from)
	if err == nil {
		m.fragments[At(fragment, to)] = fragment
	}
	return err
}

// Query implements storage.Immutable.
func (m *Memory) Query(_ context.Context, addresses []storage.Address) ([]storage.Presence, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	found := make([]storage.Presence, len(addresses))
	for i, address := range addresses {
		if _, ok := m.fragments[address]; ok {
			found[i] = storage.Present
			continue
		}
		for other := range m.fragments {
			if other.Hash == address.Hash {
				found[i] = storage.InOtherContext
			}
		}
	}
	return found, nil
}

// Flush implements storage.Immutable.
func (m *Memory) Flush(context.Context) error { return nil }
