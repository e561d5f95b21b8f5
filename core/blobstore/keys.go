package blobstore

import (
	"context"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Keys are a partition's mutable values, at one place. Names and values are 32 bytes, such as
// storage.Sum of a text and the hash of some content. A key that is not set reads as zero.
type Keys struct {
	partition *Partition
	isRemote  bool
}

// Keys returns those of the store itself. They are never uploaded or fetched.
func (p *Partition) Keys() Keys { return Keys{p, false} }

// RemoteKeys returns those on the remote, which all its users share.
func (p *Partition) RemoteKeys() Keys { return Keys{p, true} }

// Load returns the value of a key.
func (k Keys) Load(ctx context.Context, name storage.Hash) (storage.Hash, error) {
	return withKeys(ctx, k, func(at side) (storage.Hash, error) { return at.LoadKey(ctx, name) })
}

// Store sets a key, or with zero deletes it.
func (k Keys) Store(ctx context.Context, name, value storage.Hash) error {
	_, err := k.change(ctx, func(at side) (storage.Hash, error) { return value, at.StoreKey(ctx, name, value) })
	return err
}

// CompareAndSwap sets a key if it holds expected, in one step. It returns what the key held, so
// the swap happened if that equals expected.
func (k Keys) CompareAndSwap(ctx context.Context, name, expected, value storage.Hash) (previous storage.Hash, err error) {
	return k.change(ctx, func(at side) (storage.Hash, error) { return at.SwapKey(ctx, name, expected, value) })
}

// List returns the values of all keys that are set, by name. For a server it fails with
// storage.ErrUnsupported.
func (k Keys) List(ctx context.Context) (map[storage.Hash]storage.Hash, error) {
	return withKeys(ctx, k, func(at side) (map[storage.Hash]storage.Hash, error) { return at.ListKeys(ctx) })
}

// change flushes first, since a key may name content that a batch has yet to make durable.
func (k Keys) change(ctx context.Context, write func(side) (storage.Hash, error)) (storage.Hash, error) {
	return withKeys(ctx, k, func(at side) (storage.Hash, error) {
		if err := at.Flush(ctx); err != nil {
			return storage.Hash{}, err
		}
		return write(at)
	})
}

func withKeys[T any](ctx context.Context, k Keys, use func(side) (T, error)) (T, error) {
	return within(ctx, k.partition, func() (none T, err error) {
		at := k.partition.local
		if k.isRemote {
			if at, err = k.partition.far(ctx); err != nil {
				return none, err
			}
		}
		return use(at)
	})
}
