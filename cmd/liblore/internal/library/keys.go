package library

import (
	"bytes"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/blobstore"
	"github.com/lorebridge/lorebridge/core/storage"
)

// withKeys does some work unless one of its arguments is nil.
func (j *Job) withKeys(partition Handle, flags Flags, arguments []*storage.Hash, work func(blobstore.Keys) error) error {
	return j.inPartition(partition, flags, Remote, func(p *blobstore.Partition) error {
		if slices.Contains(arguments, nil) {
			return badArguments("the pointer to a key's name or value is NULL")
		} else if flags.has(Remote) {
			return work(p.RemoteKeys())
		}
		return work(p.Keys())
	})
}

// LoadKey is lore_key_load.
func (j *Job) LoadKey(partition Handle, name *storage.Hash, flags Flags, value *storage.Hash) error {
	return j.withKeys(partition, flags, []*storage.Hash{name}, func(keys blobstore.Keys) error {
		return Into(value, func() (storage.Hash, error) { return keys.Load(j.ctx, *name) })
	})
}

// StoreKey is lore_key_store.
func (j *Job) StoreKey(partition Handle, name, value *storage.Hash, flags Flags) error {
	return j.withKeys(partition, flags, []*storage.Hash{name, value}, func(keys blobstore.Keys) error { return keys.Store(j.ctx, *name, *value) })
}

// SwapKey is lore_key_swap.
func (j *Job) SwapKey(partition Handle, name, expected, value *storage.Hash, flags Flags, previous *storage.Hash) error {
	return j.withKeys(partition, flags, []*storage.Hash{name, expected, value}, func(keys blobstore.Keys) error {
		return Into(previous, func() (storage.Hash, error) { return keys.CompareAndSwap(j.ctx, *name, *expected, *value) })
	})
}

// ListKeys is lore_key_list.
func (j *Job) ListKeys(partition Handle, flags Flags) error {
	return j.withKeys(partition, flags, nil, func(keys blobstore.Keys) error {
		values, err := keys.List(j.ctx)
		if err != nil {
			return err
		}
		for _, name := range slices.SortedFunc(maps.Keys(values), func(a, b storage.Hash) int { return bytes.Compare(a[:], b[:]) }) {
			j.events.send(Key{name, values[name]})
		}
		return nil
	})
}
