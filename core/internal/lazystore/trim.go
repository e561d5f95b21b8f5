package lazystore

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Size returns the bytes that the store takes on disk.
func (s *Store) Size() int64 {
	work, cached := s.Sizes()
	return work + cached + disk.Size(s.path("state")) + disk.Size(s.path("reflog"))
}

// Sizes divides Size into what was written here and what was fetched.
func (s *Store) Sizes() (work, cached int64) {
	return disk.Size(s.path("work")), disk.Size(s.path("cache")) + disk.Size(s.path("kept"))
}

// Spared says what an eviction must leave.
type Spared struct {
	// Unpushed calls keep for every fragment that the remote may lack. If it is nil, all work stays.
	Unpushed func(keep func(storage.Address, storage.Hash) error) error
	// Needed reads from a store, which has no remote, what should stay although it can be fetched.
	Needed func(storage.Immutable)
}

// CloseAndTrim is Close, after which it evicts until the store is within its limit or
// holds only what is spared. It evicts nothing while another process is using the store.
func (s *Store) CloseAndTrim(ctx context.Context, spared Spared) error {
	for _, part := range s.parts() {
		_ = in(part).Flush(ctx) // This is for the size. Close reports what fails.
	}
	if s.Rehearsal || s.Size() <= s.Limit {
		return s.Close()
	}
	s.unlock()
	unlock, err := disk.TryLock(lockPath(s.dir))
	if s.unlock = func() {}; unlock == nil {
		return errors.Join(err, s.Close())
	}
	defer unlock()
	// If any copying fails, nothing is evicted that it was meant to spare.
	demote := spared.Unpushed != nil && disk.Size(s.path("work")) > s.Limit/2 && s.setAside(ctx, spared.Unpushed) == nil
	evict := demote || len(listGenerations(s.dir)) > 0
	renew := evict && s.copyNeeded(ctx, spared.Needed) == nil
	if err := s.Close(); err != nil || !evict {
		return errors.Join(err, os.RemoveAll(s.path("work.new")))
	}
	if renew {
		err = errors.Join(s.discard(s.path("kept")), os.Rename(s.path("kept.new"), s.path("kept")))
	}
	if demote && err == nil {
		generation := nextGeneration(s.dir)
		err = errors.Join(os.MkdirAll(filepath.Dir(generation), 0o777), os.Rename(s.path("work"), generation))
		finishDemotion(s.dir)
	}
	for _, number := range listGenerations(s.dir) {
		if err == nil && s.Size() > s.Limit {
			err = s.discard(generationPath(s.dir, number))
		}
	}
	return errors.Join(err, os.RemoveAll(s.path("kept.new")))
}

func (s *Store) path(name string) string { return filepath.Join(s.dir, name) }

// discard deletes a part of the cache, which must not be opened while it is half deleted.
func (s *Store) discard(dir string) error {
	doomed := s.path("evicted")
	if err := errors.Join(os.RemoveAll(doomed), os.Rename(dir, doomed)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return os.RemoveAll(doomed)
}

// copyNeeded copies what a function reads to kept.new.
func (s *Store) copyNeeded(ctx context.Context, needed func(storage.Immutable)) error {
	if err := os.RemoveAll(s.path("kept.new")); err != nil {
		return err
	}
	kept, err := packstore.Open(ctx, s.path("kept.new"))
	if err != nil {
		return err
	}
	needed(copying{s.Local(), in(kept)})
	return kept.Close()
}

// copying is a store that puts in another whatever is read from it.
type copying struct {
	storage.Immutable
	into storage.Immutable
}

func (c copying) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	fragment, err := c.Immutable.Get(ctx, address)
	if err == nil {
		err = c.into.Put(ctx, fragment, address.Context, storage.Hash{})
	}
	return fragment, err
}

// setAside copies the work that is not pushed to work.new.
func (s *Store) setAside(ctx context.Context, unpushed func(keep func(storage.Address, storage.Hash) error) error) error {
	dir := s.path("work.new")
	if err := errors.Join(os.RemoveAll(dir), s.Refresh(ctx)); err != nil {
		return err
	}
	kept, err := packstore.Open(ctx, dir)
	if err != nil {
		return err
	}
	err = unpushed(func(address storage.Address, similar storage.Hash) error {
		if !s.IsWork(address) {
			return nil
		}
		fragment, err := s.Get(ctx, address)
		if err != nil {
			return err
		}
		return in(kept).Put(ctx, fragment, address.Context, similar)
	})
	return errors.Join(err, kept.Close(), disk.SyncDir(s.dir))
}

// finishDemotion puts work.new in place if work has gone. It was complete by then.
func finishDemotion(dir string) {
	work := filepath.Join(dir, "work")
	if _, err := os.Lstat(work); errors.Is(err, fs.ErrNotExist) && os.Rename(work+".new", work) == nil {
		_ = disk.SyncDir(dir) // If the rename is lost, it is done again.
	}
}
