package holes

import (
	"context"
	"crypto/sha256"
	"io"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Screen keeps the content of holes from being stored again, under any file id. It reads only
// content that has the size of one.
type Screen struct {
	list   List
	store  storage.Immutable
	index  *digest.Index
	sizes  map[int64]bool
	hashes map[storage.Hash]bool
}

// NewScreen returns the screen of a store. Its index tells of holes that were cut in another way.
func (l List) NewScreen(store storage.Immutable, index *digest.Index) Screen {
	s := Screen{l, store, index, map[int64]bool{}, map[storage.Hash]bool{}}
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
	hash, sum, err := Identify(ctx, content)
	if err != nil {
		return err
	}
	if listed, _, err := s.index.Find(ctx, sum); err != nil || !s.hashes[hash] && !s.hashes[listed.Hash] {
		return err
	}
	address := storage.Address{Hash: hash, Context: id}
	found, err := s.store.Query(ctx, []storage.Address{address})
	if err == nil && (found[0] != storage.Present || s.list.Has(address)) {
		return ErrBringsBack
	}
	return err
}

// Identify returns the hash that import would give some content, and its SHA-256.
func Identify(ctx context.Context, content io.Reader) (storage.Hash, digest.Sum, error) {
	hasher := sha256.New()
	hash, err := storage.HashOf(ctx, io.TeeReader(content, hasher))
	return hash, digest.Sum(hasher.Sum(nil)), err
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
