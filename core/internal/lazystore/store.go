// Package lazystore is the fragment store of a clone. It keeps what was written here,
// and fetches the rest from the remote as it is read.
//
// # Format
//
//	work/      what was written here; see package packstore
//	cache/N/   what was fetched, in generations numbered from 1; packstores too
//	kept/      what the last eviction spared of the cache; a packstore too
//	use.lock   shared by every user, and held alone to evict
//
// All is in the zero partition. Whatever is in the cache is on the remote, so the oldest
// generation can be deleted at any time. To evict pushed work, the rest of it is copied
// to work.new/, work/ becomes a generation, and work.new/ takes its place.
package lazystore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/storage"
)

// generations is how many make up a full cache.
const generations = 4

// Source is where the fragments that are not here come from.
type Source interface {
	Get(ctx context.Context, address storage.Address) (storage.Fragment, error)
	storage.Prefetcher
	packed.Giver
}

// Options adjust a store.
type Options struct {
	Source Source
	// Limit is the size to which CloseAndTrim reduces the store.
	Limit int64
	// ReadBack makes Flush read and check what was put since the last one.
	ReadBack bool
	// Rehearsal leaves the directory as it is: what is put or fetched is gone after Close.
	Rehearsal bool
}

// Store implements storage.Immutable.
type Store struct {
	Options
	dir    string
	unlock disk.Unlock
	// work takes the puts. In a rehearsal it is in scratch, and the true one is among older.
	work    *packstore.Store
	scratch string

	mu sync.RWMutex
	// older is newest first. Its first takes what is fetched while room is positive.
	older []*packstore.Store
	room  atomic.Int64
	// unchecked is what ReadBack has yet to read.
	unchecked []storage.Address
}

// Open opens the store in a directory, creating it if needed.
func Open(ctx context.Context, dir string, options Options) (_ *Store, err error) {
	s := &Store{Options: options, dir: dir}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	if s.unlock, err = disk.LockShared(ctx, lockPath(dir)); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, s.Close())
		}
	}()
	finishDemotion(dir)
	if s.work, err = packstore.Open(ctx, filepath.Join(dir, "work")); err != nil {
		return nil, err
	}
	caches := cachePaths(dir)
	if len(caches) > 0 && caches[0] != s.path("kept") {
		s.room.Store(s.Limit/generations - disk.Size(caches[0]))
	}
	for _, path := range caches {
		cache, err := packstore.Open(ctx, path)
		if err != nil {
			return nil, err
		}
		s.older = append(s.older, cache)
	}
	if s.Rehearsal {
		s.older, s.work = append(s.older, s.work), nil
		if s.scratch, err = os.MkdirTemp("", "lorebridge-rehearsal-"); err == nil {
			s.work, err = packstore.Scratch.Open(ctx, s.scratch)
		}
	}
	return s, err
}

func lockPath(dir string) string { return filepath.Join(dir, "use.lock") }

func generationPath(dir string, number int) string {
	return filepath.Join(dir, "cache", strconv.Itoa(number))
}

// listGenerations returns their numbers, oldest first.
func listGenerations(dir string) (numbers []int) {
	entries, _ := os.ReadDir(filepath.Join(dir, "cache"))
	for _, entry := range entries {
		if number, err := strconv.Atoi(entry.Name()); err == nil {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers
}

// cachePaths returns the directories of all that was fetched, newest first.
func cachePaths(dir string) (paths []string) {
	for _, number := range slices.Backward(listGenerations(dir)) {
		paths = append(paths, generationPath(dir, number))
	}
	if _, err := os.Stat(filepath.Join(dir, "kept")); err == nil {
		paths = append(paths, filepath.Join(dir, "kept"))
	}
	return paths
}

func nextGeneration(dir string) string {
	return generationPath(dir, slices.Max(append(listGenerations(dir), 0))+1)
}

func (s *Store) parts() []*packstore.Store {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.work == nil {
		return s.older
	}
	return append([]*packstore.Store{s.work}, s.older...)
}

func in(store *packstore.Store) packed.Store { return store.Partition(storage.ID{}) }

// Refresh takes up what other processes have flushed.
func (s *Store) Refresh(ctx context.Context) (err error) {
	for _, part := range s.parts() {
		err = cmp.Or(err, part.Refresh(ctx))
	}
	return err
}

// Close flushes the store and releases it.
func (s *Store) Close() (err error) {
	defer s.unlock()
	for _, part := range s.parts() {
		err = errors.Join(err, part.Close())
	}
	if s.scratch != "" {
		err = errors.Join(err, os.RemoveAll(s.scratch))
	}
	return err
}

// Has reports whether a fragment can be read without the remote.
func (s *Store) Has(address storage.Address) bool {
	for range s.holders(address) {
		return true
	}
	return false
}

// holders yields the parts that have an address, up to any that has its tombstone.
func (s *Store) holders(address storage.Address) iter.Seq[*packstore.Store] {
	return func(yield func(*packstore.Store) bool) {
		for _, part := range s.parts() {
			if presence := part.Presence(storage.ID{}, address); presence == storage.Obliterated || presence == storage.Present && !yield(part) {
				return
			}
		}
	}
}

// IsObliterated reports whether an address was obliterated in this clone.
func (s *Store) IsObliterated(address storage.Address) bool {
	return slices.ContainsFunc(s.parts(), func(part *packstore.Store) bool { return part.IsErased(storage.ID{}, address) })
}

// IsWork reports whether a fragment was written here, and so may not be on the remote.
func (s *Store) IsWork(address storage.Address) bool {
	parts := s.parts()
	return s.work.Has(storage.ID{}, address) || s.Rehearsal && parts[len(parts)-1].Has(storage.ID{}, address)
}

// Get implements storage.Immutable.
func (s *Store) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	return s.get(ctx, address, true)
}

// get goes on past a damaged copy, and blames that only if there is no other.
func (s *Store) get(ctx context.Context, address storage.Address, keepLeaves bool) (fragment storage.Fragment, err error) {
	var damage error
	for part := range s.holders(address) {
		switch fragment, err = in(part).Get(ctx, address); {
		case errors.Is(err, storage.ErrCorrupt):
			damage = err
		case !errors.Is(err, storage.ErrNotFound): // Otherwise it has just been collected.
			return fragment, err
		}
	}
	if s.IsObliterated(address) {
		return fragment, &storage.NotFoundError{Address: address, Obliterated: true}
	}
	if keepLeaves && !s.Rehearsal && damage == nil {
		if fragment, kept := s.keepAsItArrives(ctx, address); kept {
			return fragment, nil
		}
	}
	if fragment, err = s.Source.Get(ctx, address); err != nil {
		return fragment, cmp.Or(damage, err)
	}
	if keepLeaves || fragment.IsList() {
		_ = s.keep(ctx, fragment, address.Context) // It only saves time.
	}
	return fragment, nil
}

// Check reads every copy of a fragment that is here. It fails if there is none, or one is damaged.
func (s *Store) Check(ctx context.Context, address storage.Address) (fragment storage.Fragment, err error) {
	err = &storage.NotFoundError{Address: address, Obliterated: s.IsObliterated(address)}
	for part := range s.holders(address) {
		if fragment, err = in(part).Get(ctx, address); err != nil {
			break
		}
	}
	return fragment, err
}

// keepAsItArrives saves compressing a prefetched fragment again.
func (s *Store) keepAsItArrives(ctx context.Context, address storage.Address) (fragment storage.Fragment, kept bool) {
	f, given := s.Source.GivePacked(ctx, address)
	if !given {
		return fragment, false
	}
	cache, err := s.cacheWithRoom(ctx, len(f.Body))
	if err == nil {
		err = cache.PutPacked(ctx, f)
	}
	if err == nil {
		fragment, err = cache.Get(ctx, address)
	}
	return fragment, err == nil
}

func (s *Store) keep(ctx context.Context, fragment storage.Fragment, context storage.ID) error {
	if s.Rehearsal {
		return nil
	}
	cache, err := s.cacheWithRoom(ctx, len(fragment.Data()))
	if err != nil {
		return err
	}
	return cache.Put(ctx, fragment, context, storage.Hash{})
}

func (s *Store) cacheWithRoom(ctx context.Context, size int) (packed.Store, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.room.Load() <= 0 {
		cache, err := packstore.Open(ctx, nextGeneration(s.dir))
		if err != nil {
			return nil, err
		}
		s.older = slices.Insert(slices.Clone(s.older), 0, cache)
		s.room.Store(max(s.Limit/generations, storage.MaxFragmentSize))
	}
	s.room.Add(-int64(size))
	return in(s.older[0]), nil
}

// Packed returns a fragment as it is kept here, which may be as a delta against similar.
func (s *Store) Packed(ctx context.Context, address storage.Address, similar storage.Hash) (packed.Fragment, bool) {
	for part := range s.holders(address) {
		if f, err := in(part).GetPacked(ctx, address, similar); err == nil {
			return f, true
		}
	}
	return packed.Fragment{}, false
}

// Prefetch implements storage.Prefetcher.
func (s *Store) Prefetch(ctx context.Context, addresses ...storage.Address) {
	for _, address := range addresses {
		if !address.Hash.IsZero() && !s.Has(address) {
			s.Source.Prefetch(ctx, address)
		}
	}
}

// Flags returns those of a fragment. It does not decode one that is here, nor keep a leaf that is not.
func (s *Store) Flags(ctx context.Context, address storage.Address) (storage.Flags, error) {
	for part := range s.holders(address) {
		if flags, _, err := in(part).Stat(ctx, address); err == nil {
			return flags, nil
		}
	}
	fragment, err := s.get(ctx, address, false)
	return fragment.Flags(), err
}

// Stat implements storage.Immutable.
func (s *Store) Stat(ctx context.Context, address storage.Address) (storage.Flags, uint64, error) {
	fragment, err := s.Get(ctx, address)
	return fragment.Flags(), fragment.ContentSize(), err
}

// Put implements storage.Immutable. It keeps a copy of its own even of what is cached,
// which the next remote may not have. It refuses what was obliterated, which would be lost.
func (s *Store) Put(ctx context.Context, fragment storage.Fragment, context storage.ID, similar storage.Hash) error {
	err := in(s.work).Put(ctx, fragment, context, similar)
	if address := (storage.Address{Hash: fragment.Hash(), Context: context}); s.IsObliterated(address) {
		return &storage.NotFoundError{Address: address, Obliterated: true}
	}
	if err == nil && s.ReadBack && !s.Rehearsal {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.unchecked = append(s.unchecked, storage.Address{Hash: fragment.Hash(), Context: context})
	}
	return err
}

// Copy implements storage.Immutable.
func (s *Store) Copy(ctx context.Context, from storage.Address, to storage.ID) error {
	fragment, err := s.get(ctx, from, false)
	if err != nil {
		return err
	}
	return s.Put(ctx, fragment, to, storage.Hash{})
}

// Query implements storage.Immutable, for what is here.
func (s *Store) Query(_ context.Context, addresses []storage.Address) ([]storage.Presence, error) {
	found := make([]storage.Presence, len(addresses))
	for i, address := range addresses {
		if s.Has(address) {
			found[i] = storage.Present
		}
	}
	return found, nil
}

// Flush implements storage.Immutable.
func (s *Store) Flush(ctx context.Context) error {
	s.mu.Lock()
	written := s.unchecked
	s.unchecked = nil
	s.mu.Unlock()
	if err := in(s.work).Flush(ctx); err != nil || len(written) == 0 {
		return err
	}
	// The open store would answer from memory.
	fresh, err := packstore.Open(ctx, s.path("work"))
	if err != nil {
		return err
	}
	for _, address := range written {
		if _, err = in(fresh).Get(ctx, address); err != nil {
			err = fmt.Errorf("what was just written does not read back, so check the disk: %w", err)
			break
		}
	}
	return errors.Join(err, fresh.Close())
}

// Streaming returns the store for reading large content, whose leaves it does not keep.
func (s *Store) Streaming() storage.Immutable { return streaming{s} }

type streaming struct{ *Store }

func (s streaming) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	return s.get(ctx, address, false)
}

// Local returns the store without its remote.
func (s *Store) Local() storage.Immutable { return local{s} }

type local struct{ *Store }

func (s local) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	if !s.Has(address) {
		return storage.Fragment{}, &storage.NotFoundError{Address: address, Obliterated: s.IsObliterated(address)}
	}
	return s.Store.Get(ctx, address)
}

func (s local) Stat(ctx context.Context, address storage.Address) (storage.Flags, uint64, error) {
	fragment, err := s.Get(ctx, address)
	return fragment.Flags(), fragment.ContentSize(), err
}

func (local) Prefetch(context.Context, ...storage.Address) {}
