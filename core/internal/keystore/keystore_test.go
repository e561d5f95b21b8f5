package keystore

import (
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/kv"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestConforms(t *testing.T) {
	storetest.RunMutable(t, func(t *testing.T) storetest.OpenMutable {
		dir := filepath.Join(t.TempDir(), "keys")
		return func() storage.Mutable { return New(dir) }
	})
}

func TestHeldStoreConforms(t *testing.T) {
	storetest.RunMutable(t, func(t *testing.T) storetest.OpenMutable {
		store, closer, err := Hold(t.TempDir())
		expect.OK(t, err)
		t.Cleanup(func() { expect.OK(t, closer.Close()) })
		return func() storage.Mutable { return store }
	})
}

func TestForeignContentIsRefused(t *testing.T) {
	key := storage.Key{Partition: storage.ID{1}, Type: storage.KeyBranchHead, Name: storage.Hash{2}}
	for _, test := range []struct {
		name       string
		key, value []byte
		want       error
	}{
		{"later format", []byte(formatKey), []byte("LBKEYS\x02"), storage.ErrUnsupported},
		{"short value", encode(key), []byte{1}, storage.ErrCorrupt},
		{"empty value", encode(key), nil, storage.ErrCorrupt},
	} {
		t.Run(test.name, func(t *testing.T) {
			store := New(t.TempDir())
			expect.OK(t, store.db.Update(t.Context(), func(tx *kv.Tx) error { return tx.Set(test.key, test.value) }))
			expect.Is(t, expect.Err(storage.CompareAndSwap(t.Context(), store, key, storage.Hash{}, storage.Hash{1})), test.want)
			expect.Is(t, store.View(t.Context(), func(keys storage.KeyReader) error {
				return expect.Err(keys.List(key.Partition, key.Type))
			}), test.want)
		})
	}
}
