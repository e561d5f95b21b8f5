package blobstore

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/lorebridge/lorebridge/core/storage"
)

// source reads a partition for one call: what is here, and the rest from the remote.
type source struct {
	side
	partition *Partition
	// life ends with the call, which waits for the fetches.
	life    context.Context
	fetches sync.WaitGroup
	// ahead holds, by address, a func() (storage.Fragment, error) that waits for a prefetch.
	ahead sync.Map
	kept  atomic.Bool
}

func (p *Partition) reading(ctx context.Context, read func(*source) error) error {
	life, end := context.WithCancel(ctx)
	s := &source{side: p.local, partition: p, life: life}
	err := read(s)
	end()
	if s.fetches.Wait(); err == nil && s.kept.Load() {
		err = p.settle(ctx, p.local)
	}
	return err
}

// mayBeRemote reports whether the remote may have what could not be read here.
func (p *Partition) mayBeRemote(err error) bool {
	return p.store.hasRemote() && errors.Is(err, storage.ErrNotFound) && !errors.Is(err, storage.ErrObliterated)
}

// Get replaces a damaged fragment with the remote's.
func (s *source) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	if wait, isAhead := s.ahead.LoadAndDelete(address); isAhead {
		return wait.(func() (storage.Fragment, error))()
	}
	fragment, err := s.side.Get(ctx, address)
	if s.partition.mayBeRemote(err) {
		return s.fetch(ctx, address, s.partition.store.options.Cache)
	} else if errors.Is(err, storage.ErrCorrupt) {
		if sound, failure := s.fetch(ctx, address, true); failure == nil {
			return sound, nil
		}
	}
	return fragment, err
}

func (s *source) fetch(ctx context.Context, address storage.Address, keep bool) (fragment storage.Fragment, err error) {
	far, err := s.partition.far(ctx)
	if err != nil {
		return fragment, err
	}
	if fragment, err = far.Get(ctx, address); err != nil || !keep {
		return fragment, err
	}
	s.kept.Store(true)
	return fragment, s.Put(ctx, fragment, address.Context, storage.Hash{})
}

func (s *source) Stat(ctx context.Context, address storage.Address) (storage.Flags, uint64, error) {
	flags, size, err := s.side.Stat(ctx, address)
	if !s.partition.mayBeRemote(err) {
		return flags, size, err
	}
	far, err := s.partition.far(ctx)
	if err != nil {
		return 0, 0, err
	}
	return far.Stat(ctx, address)
}

// Prefetch implements storage.Prefetcher.
func (s *source) Prefetch(ctx context.Context, addresses ...storage.Address) {
	for _, address := range addresses {
		if _, isAhead := s.ahead.Load(address); isAhead || !s.partition.store.hasRemote() || !s.partition.mayBeRemote(storage.Require(ctx, s.side, address)) {
			continue
		}
		wait := sync.OnceValues(func() (storage.Fragment, error) { return s.fetch(s.life, address, s.partition.store.options.Cache) })
		s.ahead.Store(address, wait)
		s.fetches.Go(func() { _, _ = wait() })
	}
}

// piece is a fragment of some content.
type piece struct {
	storage.Piece
	isList bool
}

// piecesOf lists the fragments of some content, each list after its children. With an error
// it returns those that came before.
func piecesOf(ctx context.Context, store storage.Immutable, address storage.Address) (pieces []piece, err error) {
	content, err := storage.Open(ctx, store, address)
	if err != nil {
		return nil, err
	}
	err = content.Pieces(ctx, func(p storage.Piece, isList bool) error {
		pieces = append(pieces, piece{p, isList})
		return nil
	})
	return pieces, cmp.Or(err, ctx.Err())
}
