package storage_test

import (
	"bytes"
	"testing"

	"lukechampine.com/blake3"
	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestRevisedFragmentsHaveTheLibrarysHash(t *testing.T) {
	noise := storetest.Noise(1, storage.MaxFragmentSize)
	sizes := rapid.Custom(func(t *rapid.T) int {
		near := rapid.IntRange(0, 64).Draw(t, "spans")*4096 + rapid.IntRange(-1025, 1025).Draw(t, "more")
		return min(max(near, 1), len(noise))
	})
	rapid.Check(t, func(t *rapid.T) {
		var fragment storage.Fragment
		for size := sizes.Draw(t, "size"); rapid.IntRange(0, 5).Draw(t, "again") > 0; {
			if rapid.Bool().Draw(t, "resize") {
				size = sizes.Draw(t, "size")
			}
			data := bytes.Clone(noise[:size])
			data[rapid.IntRange(0, size-1).Draw(t, "edit")]++
			var err error
			fragment, err = fragment.Revise(data, storage.FlagCachePriority, uint64(size))
			expect.OK(t, err)
			expect.Equal(t, "revised hash", fragment.Hash(), blake3.Sum256(data))
			expect.Equal(t, "plain hash", storage.Sum(data), blake3.Sum256(data))
		}
	})
}
