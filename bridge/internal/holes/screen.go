package holes

import (
	"context"
	"io"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Screen keeps the content of holes from being stored again, under any file id. It reads only
// content that has the size of one.
type Screen struct {
	list   List
	store  storage.Immutable
	sizes  map[int64]bool
	hashes map[storage.Hash]bool
}

// NewScreen returns the screen of a store.
func (l List) NewScreen(store storage.Immutable) Screen {
	s := Screen{l, store, map[int64]bool{}, map[storage.Hash]bool{}}
	for address, hole := range l.Holes {
		s.sizes[int64(hole.Size)], s.hashes[address.Hash] = true, true
	}
	return s
}

// Knows reports whether a hole has a hash.
func (s Screen) Knows(hash storage.Hash) bool { return s.hashes[hash] }

// Check fails with ErrBringsBack if content is that of a hole, unless the file with an id
// still has it.
func (s Screen) Check(ctx context.Context, content io.Reader, size int64, id storage.ID) error {
	if !s.sizes[size] {
		return nil
	}
	hash, err := storage.HashOf(ctx, content)
	if err != nil || !s.hashes[hash] {
		return err
	}
	address := storage.Address{Hash: hash, Context: id}
	found, err := s.store.Query(ctx, []storage.Address{address})
	if err == nil && (found[0] != storage.Present || s.list.Has(address)) {
		return ErrBringsBack
	}
	return err
}

// Write is storage.Write for content that passes Check. It stores nothing of any other.
func (s Screen) Write(ctx context.Context, content io.Reader, size int64, options storage.WriteOptions) (hash storage.Hash, err error) {
	if !s.sizes[size] {
		return storage.Write(ctx, s.store, content, options)
	}
	dir, remove, err := disk.NewScratch("screen")
	if err != nil {
		return hash, err
	}
	defer remove()
	held, err := os.Create(filepath.Join(dir, "content"))
	if err != nil {
		return hash, err
	}
	defer func() { _ = held.Close() }()
	_ = os.Remove(held.Name()) // Where the system allows it, even a kill then leaves nothing.
	if err := s.Check(ctx, io.TeeReader(content, held), size, options.Context); err != nil {
		return hash, err
	}
	return storage.Write(ctx, s.store, io.NewSectionReader(held, 0, size), options)
}
