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
func (s *Store) Size() int64 { return sizeOf(s.dir) }

func sizeOf(dir string) (size int64) {
	_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if info, err := entry.Info(); err == nil {
				size += info.Size()
			}
		}
		return nil
	})
	return size
}

// CloseAndTrim is Close, after which it evicts until the store is within its limit,
// unless another process is using it. Work is evicted only if unpushed is not nil.
// That must call keep for every fragment that the remote may lack.
func (s *Store) CloseAndTrim(ctx context.Context, unpushed func(keep func(storage.Address, storage.Hash) error) error) error {
	if s.Rehearsal || s.Size() <= s.Limit {
		return s.Close()
	}
	s.unlock()
	unlock, err := disk.TryLock(lockPath(s.dir))
	if s.unlock = func() {}; unlock == nil {
		return errors.Join(err, s.Close())
	}
	defer unlock()
	demote := unpushed != nil && sizeOf(filepath.Join(s.dir, "work")) > s.Limit/2
	if demote {
		demote = s.setAside(ctx, unpushed) == nil // Otherwise all work stays, which is safe.
	}
	if err := s.Close(); err != nil {
		return err
	}
	if demote {
		generation := nextGeneration(s.dir)
		if err := errors.Join(os.MkdirAll(filepath.Dir(generation), 0o777), os.Rename(filepath.Join(s.dir, "work"), generation)); err != nil {
			return err
		}
		finishDemotion(s.dir)
	}
	for _, number := range listGenerations(s.dir) {
		if s.Size() <= s.Limit {
			break
		}
		// A generation that is half deleted must not be opened.
		doomed := filepath.Join(s.dir, "evicted")
		if err := errors.Join(os.RemoveAll(doomed), os.Rename(generationPath(s.dir, number), doomed), os.RemoveAll(doomed)); err != nil {
			return err
		}
	}
	return os.RemoveAll(filepath.Join(s.dir, "work.new"))
}

// setAside copies the work that is not pushed to work.new.
func (s *Store) setAside(ctx context.Context, unpushed func(keep func(storage.Address, storage.Hash) error) error) error {
	dir := filepath.Join(s.dir, "work.new")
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
