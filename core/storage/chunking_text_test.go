package storage_test

import (
	"bytes"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestAParsedChunkingCutsOnlyWhatNeedsIt(t *testing.T) {
	ctx, store, chunking := t.Context(), storetest.NewMemory(), expect.Value(storage.ParseChunking("fixed 4K"))(t)
	for size, want := range map[int]int{5000: 1, storage.MaxFragmentSize: 1, storage.MaxFragmentSize + 1: 65, 2 << 20: 512} {
		hash := expect.Value(storage.Write(ctx, store, bytes.NewReader(storetest.Noise(1, size)), storage.WriteOptions{Chunking: chunking}))(t)
		expect.Equal(t, "leaves", len(expect.Value(storage.Leaves(ctx, store, storage.Address{Hash: hash}))(t)), want)
	}
}

// Each earlier version here starts with a leaf that ends at one of Lore's cuts, and passes over another.
func TestAVersionCutAnotherWayHidesNoCut(t *testing.T) {
	ctx, store, tried := t.Context(), storetest.NewMemory(), 0
	for seed := range 4 {
		data := storetest.Noise(seed, 1<<20)
		want := expect.Value(storage.WriteBytes(ctx, store, data, storage.WriteOptions{}))(t)
		for _, leaf := range expect.Value(storage.Leaves(ctx, store, storage.Address{Hash: want}))(t)[2:] {
			if fixed, err := storage.FixedChunking(int(leaf.Offset)); err == nil {
				previous := storage.Address{Hash: expect.Value(storage.WriteBytes(ctx, store, data, storage.WriteOptions{Chunking: fixed}))(t)}
				expect.Equal(t, "hash", expect.Value(storage.WriteBytes(ctx, store, data, storage.WriteOptions{Previous: previous}))(t), want)
				tried++
			}
		}
	}
	expect.AtMost(t, "the least number of cases", 4, tried)
}
