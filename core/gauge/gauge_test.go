package gauge

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestTwoVersionsTellTheSizeOfMany(t *testing.T) {
	const edits = 700
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	ctx, dir, data, random := t.Context(), t.TempDir(), make([]byte, 30_000), rand.NewChaCha8([32]byte{})
	_, _ = random.Read(data)
	next := func(store storage.Immutable, previous storage.Hash) storage.Hash {
		data = bytes.Clone(data)
		_, _ = random.Read(data[random.Uint64()%20_000:][:20])
		hash, err := storage.WriteBytes(ctx, store, data, storage.WriteOptions{Previous: storage.Address{Hash: previous}})
		check(err)
		return hash
	}

	g, err := Create(ctx, t.TempDir())
	check(err)
	hash := next(g, storage.Hash{})
	first, err := g.Read(ctx)
	check(err)
	next(g, hash)
	second, err := g.Read(ctx)
	check(err)
	check(g.Close())
	estimate := first.Bytes(0) + edits*second.Bytes(edits)

	store, err := packstore.Open(ctx, dir)
	check(err)
	hash = storage.Hash{}
	for range 1 + edits {
		hash = next(store.Partition(storage.ID{}), hash)
	}
	check(store.Close())
	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	var stored float64
	for _, file := range files {
		info, err := os.Stat(file)
		check(err)
		stored += float64(info.Size())
	}
	if math.Abs(estimate/stored-1) > 0.05 {
		t.Errorf("the estimate is %.0f bytes, and the store has %.0f", estimate, stored)
	}
}
