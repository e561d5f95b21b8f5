package digest_test

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestOwnCopiesAreFoundHoweverTheyWereCut(t *testing.T) {
	store, err := connect.Create(t.Context(), filepath.Join(t.TempDir(), "lore"), remote.NewRepository{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	sum := digest.Sum{1}
	file := storage.Address{Hash: storage.Hash{2}, Context: storage.ID{3}}
	uploaded := storage.Address{Hash: storage.Hash{4}, Context: digest.OwnContext(sum)}
	index := digest.Open(store, nil)
	for _, address := range []storage.Address{file, uploaded} {
		entry, err := index.With(t.Context(), map[digest.Sum]storage.Address{sum: address})
		if err != nil {
			t.Fatal(err)
		}
		index = digest.Open(store, metadata.Metadata{entry})
	}
	copies, err := index.OwnCopies(t.Context(), file.Hash)
	if want := []storage.Address{{Hash: file.Hash, Context: uploaded.Context}, uploaded}; err != nil || !slices.Equal(copies, want) {
		t.Errorf("the copies are %v, %v", copies, err)
	}
	var named []storage.Address
	err = index.Each(t.Context(), func(address storage.Address) error {
		named = append(named, address)
		return nil
	})
	// The root, one shard by SHA-256, two by hash, and the content.
	if err != nil || len(named) != 5 || !slices.Contains(named, uploaded) {
		t.Errorf("the index names %v, %v", named, err)
	}
}
