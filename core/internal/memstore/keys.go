package memstore

import (
	"context"
	"maps"
	"sync"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Keys implements storage.Mutable.
type Keys struct {
	mu     sync.RWMutex
	values map[storage.Key]storage.Hash
}

// NewKeys returns an empty store.
func NewKeys() *Keys { return &Keys{values: map[storage.Key]storage.Hash{}} }

// View implements storage.Mutable.
func (k *Keys) View(_ context.Context, read func(storage.KeyReader) error) error {
	k.mu.RLock()
	defer k.mu.RUnlock()
	return read(transaction{stored: k.values})
}

// Update implements storage.Mutable.
func (k *Keys) Update(_ context.Context, change func(storage.KeyWriter) error) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	t := transaction{k.values, map[storage.Key]storage.Hash{}}
	if err := change(t); err != nil {
		return err
	}
	for key, value := range t.changed {
		if k.values[key] = value; value.IsZero() {
			delete(k.values, key)
		}
	}
	return nil
}

type transaction struct{ stored, changed map[storage.Key]storage.Hash }

func (t transaction) Load(key storage.Key) (storage.Hash, error) {
	if value, isChanged := t.changed[key]; isChanged {
		return value, nil
	}
	return t.stored[key], nil
}

func (t transaction) List(partition storage.ID, keyType storage.KeyType) (map[storage.Hash]storage.Hash, error) {
	values := map[storage.Hash]storage.Hash{}
	for _, layer := range []map[storage.Key]storage.Hash{t.stored, t.changed} {
		for key, value := range layer {
			if key.Partition == partition && key.Type == keyType {
				values[key.Name] = value
			}
		}
	}
	maps.DeleteFunc(values, func(_, value storage.Hash) bool { return value.IsZero() })
	return values, nil
}

func (t transaction) Store(key storage.Key, value storage.Hash) error {
	t.changed[key] = value
	return nil
}
