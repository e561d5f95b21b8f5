// Package keystore is the mutable store on disk: a database of package kv.
//
// # Format
//
// The key "format" holds "LBKEYS" and a version byte, now 1. Every other key is
// the byte 'k', a partition (16 bytes), a key type (1) and a key name (32), and
// holds a 32-byte value that is never zero.
package keystore

import (
	"context"
	"fmt"
	"io"

	"github.com/lorebridge/lorebridge/core/kv"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	formatKey = "format"
	format    = "LBKEYS\x01"
)

// Store implements storage.Mutable for any number of processes.
type Store struct {
	dir string
	db  interface {
		View(context.Context, func(*kv.Tx) error) error
		Update(context.Context, func(*kv.Tx) error) error
	}
}

// New returns the store in a directory, which the first update creates.
func New(dir string) *Store { return &Store{dir, kv.DB(dir)} }

// Hold returns the store in a directory for the use of this process alone, until it
// is closed. It fails with kv.ErrBusy if another process is using it.
func Hold(dir string) (*Store, io.Closer, error) {
	held, err := kv.DB(dir).Hold()
	return &Store{dir, held}, held, err
}

// View implements storage.Mutable.
func (s *Store) View(ctx context.Context, read func(storage.KeyReader) error) error {
	return s.db.View(ctx, func(tx *kv.Tx) error {
		if err := s.checkFormat(tx); err != nil {
			return err
		}
		return read(keys{tx})
	})
}

// Update implements storage.Mutable.
func (s *Store) Update(ctx context.Context, change func(storage.KeyWriter) error) error {
	return s.db.Update(ctx, func(tx *kv.Tx) error {
		if err := s.checkFormat(tx); err != nil {
			return err
		}
		if err := tx.Set([]byte(formatKey), []byte(format)); err != nil {
			return err
		}
		return change(keys{tx})
	})
}

func (s *Store) checkFormat(tx *kv.Tx) error {
	found, err := tx.Get([]byte(formatKey))
	if err == nil && found != nil && string(found) != format {
		return fmt.Errorf("%w: %s holds keys in format %q; upgrade Lorebridge", storage.ErrUnsupported, s.dir, found)
	}
	return err
}

type keys struct{ tx *kv.Tx }

func prefix(partition storage.ID, keyType storage.KeyType) []byte {
	return append(append([]byte{'k'}, partition[:]...), byte(keyType))
}

func encode(key storage.Key) []byte { return append(prefix(key.Partition, key.Type), key.Name[:]...) }

func toHash(data []byte) (storage.Hash, error) {
	if len(data) != len(storage.Hash{}) {
		return storage.Hash{}, storage.Corruptf("a mutable key or value has %d bytes", len(data))
	}
	return storage.Hash(data), nil
}

func (k keys) Load(key storage.Key) (storage.Hash, error) {
	value, err := k.tx.Get(encode(key))
	if value == nil {
		return storage.Hash{}, err
	}
	return toHash(value)
}

func (k keys) List(partition storage.ID, keyType storage.KeyType) (map[storage.Hash]storage.Hash, error) {
	values := map[storage.Hash]storage.Hash{}
	err := k.tx.Scan(prefix(partition, keyType), func(rest, value []byte) error {
		name, err := toHash(rest)
		if err == nil {
			values[name], err = toHash(value)
		}
		return err
	})
	return values, err
}

func (k keys) Store(key storage.Key, value storage.Hash) error {
	if value.IsZero() {
		return k.tx.Delete(encode(key))
	}
	return k.tx.Set(encode(key), value[:])
}
