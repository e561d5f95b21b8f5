package storage_test

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestAnEarlierVersionMovesNoCut(t *testing.T) {
	ctx, store := t.Context(), storetest.NewMemory()
	original := slices.Concat(storetest.Noise(1, 1_100_000), make([]byte, 600_000), storetest.Noise(2, 400_001))
	var previous []storage.Address
	for _, chunking := range []storage.Chunking{storage.LoreChunking(), expect.Value(storage.FixedChunking(40_000))(t)} {
		previous = append(previous, storage.Address{Hash: expect.Value(storage.WriteBytes(ctx, store, original, storage.WriteOptions{Chunking: chunking}))(t)})
	}
	leaves := expect.Value(storage.Leaves(ctx, store, previous[0]))(t)
	rapid.Check(t, func(t *rapid.T) {
		// A cut depends on the first byte after it, and on whether the content ends there.
		at := max(int(rapid.SampledFrom(leaves).Draw(t, "leaf").Offset)+rapid.IntRange(-2, 2).Draw(t, "beside"), 0)
		end := rapid.SampledFrom([]int{at, at + 1, len(original)}).Draw(t, "end")
		edited := slices.Concat(original[:at], rapid.SliceOfN(rapid.Byte(), 0, 2).Draw(t, "inserted"), original[end:])
		got, err := storage.Write(ctx, store, bytes.NewReader(edited), storage.WriteOptions{Previous: rapid.SampledFrom(previous).Draw(t, "previous")})
		want, _ := storage.HashOf(ctx, bytes.NewReader(edited))
		expect.OK(t, err)
		expect.Equal(t, "hash", got, want)
	})
}
