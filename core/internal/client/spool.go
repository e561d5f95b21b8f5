package client

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// spoolLimit is the size of one of a spool's two generations.
	spoolLimit   = 2 << 30
	spoolPattern = "lorebridge-spool-*"
	spoolLock    = "owner.lock"
)

// spool keeps the fragments that a connection has lately sent or received, so that
// they can be read again and serve as the bases of deltas. All that is in it is on
// the server, or on its way there.
type spool struct {
	limit int64
	// mu is held alone to change generations, which are nil until they are needed.
	mu                sync.RWMutex
	current, previous *generation
	closed            bool
}

type generation struct {
	packed.Store
	size  atomic.Int64
	close func() error
}

// newGeneration prefers the user's cache to the temporary directory, which may be in memory.
func newGeneration(ctx context.Context) (*generation, error) {
	parent, err := disk.CacheDir()
	if err != nil || os.MkdirAll(parent, 0o777) != nil {
		parent = os.TempDir()
	}
	dir, err := os.MkdirTemp(parent, spoolPattern)
	if disk.IsReadOnly(err) {
		dir, err = os.MkdirTemp("", spoolPattern)
	}
	if err != nil {
		return nil, err
	}
	unlock, err := disk.Lock(ctx, filepath.Join(dir, spoolLock))
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	sweep(filepath.Dir(dir))
	store, err := packstore.Scratch.Open(ctx, dir)
	if err != nil {
		unlock()
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return &generation{Store: store.Partition(storage.ID{}), close: func() error {
		err := store.Close()
		unlock()
		return errors.Join(err, os.RemoveAll(dir))
	}}, nil
}

// sweep removes the spools of processes that were killed. A spool that has nothing but
// its lock may be about to be locked.
func sweep(parent string) {
	dirs, _ := filepath.Glob(filepath.Join(parent, spoolPattern))
	for _, dir := range dirs {
		entries, _ := os.ReadDir(dir)
		if info, err := os.Lstat(dir); err != nil || !info.IsDir() || len(entries) <= 1 && time.Since(info.ModTime()) < time.Hour {
			continue
		}
		if unlock, _ := disk.TryLock(filepath.Join(dir, spoolLock)); unlock != nil {
			unlock()
			_ = os.RemoveAll(dir)
		}
	}
}

// read calls use with the generation that has an address, and reports whether that worked.
func (s *spool) read(ctx context.Context, address storage.Address, use func(packed.Store) error) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, g := range []*generation{s.current, s.previous} {
		if g != nil && storage.Require(ctx, g, address) == nil {
			return use == nil || use(g) == nil
		}
	}
	return false
}

func (s *spool) has(ctx context.Context, address storage.Address) bool {
	return s.read(ctx, address, nil)
}

func (s *spool) get(ctx context.Context, address storage.Address) (fragment storage.Fragment, found bool) {
	found = s.read(ctx, address, func(store packed.Store) (err error) {
		fragment, err = store.Get(ctx, address)
		return err
	})
	return fragment, found
}

// write calls add with a generation that has room.
func (s *spool) write(ctx context.Context, add func(*generation) error) error {
	for {
		s.mu.RLock()
		if g := s.current; g != nil && g.size.Load() < s.limit {
			defer s.mu.RUnlock()
			return add(g)
		}
		s.mu.RUnlock()
		if err := s.turn(ctx); err != nil {
			return err
		}
	}
}

func (s *spool) turn(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return os.ErrClosed
	}
	if s.current != nil && s.current.size.Load() < s.limit {
		return nil
	}
	if s.previous != nil {
		_ = s.previous.close() // What it leaves behind is swept up later.
	}
	var err error
	s.previous = s.current
	s.current, err = newGeneration(ctx)
	return err
}

// put stores a fragment, and returns it in the form that it took.
func (s *spool) put(ctx context.Context, fragment storage.Fragment, context storage.ID, similar storage.Hash) (f packed.Fragment, err error) {
	address := storage.Address{Hash: fragment.Hash(), Context: context}
	err = s.write(ctx, func(g *generation) error {
		_, absent := g.Locate(ctx, address.Hash)
		if err := g.Put(ctx, fragment, context, similar); err != nil {
			return err
		}
		if absent == nil {
			f = packed.Fragment{Address: address, Kind: packed.Link, Flags: fragment.Flags(), ContentSize: fragment.ContentSize()}
			return nil
		}
		f, err = g.GetPacked(ctx, address, similar)
		g.size.Add(int64(len(f.Body)))
		return err
	})
	return f, err
}

// putPacked stores a fragment, unless its base has gone. It is checked when it is read.
func (s *spool) putPacked(ctx context.Context, f packed.Fragment) error {
	return s.write(ctx, func(g *generation) error {
		g.size.Add(int64(len(f.Body)))
		err := g.PutPacked(ctx, f)
		if missing, ok := errors.AsType[*storage.NotFoundError](err); ok && s.previous != nil && g.inherit(ctx, s.previous, missing.Address.Hash) {
			err = g.PutPacked(ctx, f)
		}
		if errors.Is(err, storage.ErrNotFound) || errors.Is(err, storage.ErrCorrupt) {
			return nil
		}
		return err
	})
}

// inherit copies a payload from an older generation, and reports whether it could.
func (g *generation) inherit(ctx context.Context, older *generation, hash storage.Hash) bool {
	address, err := older.Locate(ctx, hash)
	if err != nil {
		return false
	}
	f, err := older.GetPacked(ctx, address, storage.Hash{})
	g.size.Add(int64(len(f.Body)))
	return err == nil && g.PutPacked(ctx, f) == nil
}

func (s *spool) close() error { return s.empty(true) }

func (s *spool) empty(closing bool) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, g := range []*generation{s.current, s.previous} {
		if g != nil {
			err = errors.Join(err, g.close())
		}
	}
	s.current, s.previous, s.closed = nil, nil, s.closed || closing
	return err
}
