// Package writebehind lets a writer go on with its work while a store takes its
// fragments, so that the two use a processor each.
package writebehind

import (
	"context"
	"errors"
	"sync"

	"github.com/lorebridge/lorebridge/core/storage"
)

// The bytes that may wait are a share of those that have passed, within bounds. So a long
// job evens out its bursts, and a short one takes little memory.
const (
	minQueue, maxQueue = 1 << 20, 24 << 20
	queueDivisor       = 256
)

// Store passes puts on to another store in order, in the background. Once one has
// failed, every later Put and Flush returns its error.
type Store struct {
	inner storage.Immutable

	mu      sync.Mutex
	changed sync.Cond
	queue   []put
	waiting map[storage.Address]storage.Fragment
	bytes   int
	passed  int64
	running bool
	// queued and done count puts, so that Drain need not wait for later ones.
	queued, done uint64
	draining     int
	err          error
}

type put struct {
	storage.Address
	similar storage.Hash
}

// New returns a store that writes to inner.
func New(inner storage.Immutable) *Store {
	s := &Store{inner: inner, waiting: map[storage.Address]storage.Fragment{}}
	s.changed.L = &s.mu
	return s
}

// Put implements storage.Immutable.
func (s *Store) Put(ctx context.Context, fragment storage.Fragment, context storage.ID, similar storage.Hash) error {
	if len(fragment.Data()) == 0 {
		return errors.New("an empty fragment cannot be stored")
	}
	address := storage.Address{Hash: fragment.Hash(), Context: context}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.waitUntil(ctx, func() bool { return s.bytes <= s.limit() }); err != nil {
		return err
	}
	if _, known := s.waiting[address]; known {
		return nil
	}
	s.queue, s.waiting[address] = append(s.queue, put{address, similar}), fragment
	s.bytes, s.queued = s.bytes+len(fragment.Data()), s.queued+1
	// A long job lets some gather, since waking another processor takes longer than a put.
	if s.bytes > (s.limit()-minQueue)/8 {
		s.start()
	}
	return nil
}

func (s *Store) start() {
	if !s.running && len(s.queue) > 0 {
		s.running = true
		go s.run()
	}
}

func (s *Store) limit() int { return int(min(minQueue+s.passed/queueDivisor, maxQueue)) }

// run works until the queue is empty. A put that was accepted is carried out even
// if its caller has given up, since others may have read it since.
func (s *Store) run() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.queue) > 0 && s.err == nil {
		next := s.queue[0]
		fragment := s.waiting[next.Address]
		s.mu.Unlock()
		err := s.inner.Put(context.Background(), fragment, next.Context, next.similar)
		s.mu.Lock()
		if s.err = err; err == nil {
			delete(s.waiting, next.Address)
			s.queue, s.bytes, s.done = s.queue[1:], s.bytes-len(fragment.Data()), s.done+1
		}
		// Waking a writer for every fragment would cost more than taking that.
		if s.passed += int64(len(fragment.Data())); s.bytes <= s.limit()*3/4 || s.draining > 0 || err != nil {
			s.changed.Broadcast()
		}
	}
	s.running = false
}

// Drain waits until the inner store has taken all earlier puts.
func (s *Store) Drain(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	wanted := s.queued
	s.start()
	s.draining++
	defer func() { s.draining-- }()
	return s.waitUntil(ctx, func() bool { return s.done >= wanted })
}

// waitUntil also ends with a failed put, or with the context. The caller holds mu.
func (s *Store) waitUntil(ctx context.Context, isSo func() bool) error {
	if isSo() {
		return s.err
	}
	defer context.AfterFunc(ctx, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.changed.Broadcast()
	})()
	for !isSo() && s.err == nil {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		s.changed.Wait()
	}
	return s.err
}

// Flush implements storage.Immutable.
func (s *Store) Flush(ctx context.Context) error {
	if err := s.Drain(ctx); err != nil {
		return err
	}
	return s.inner.Flush(ctx)
}

func (s *Store) find(address storage.Address) (storage.Fragment, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fragment, ok := s.waiting[address]
	return fragment, ok
}

// Get implements storage.Immutable.
func (s *Store) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	if fragment, ok := s.find(address); ok {
		return fragment, nil
	}
	return s.inner.Get(ctx, address)
}

// Stat implements storage.Immutable.
func (s *Store) Stat(ctx context.Context, address storage.Address) (storage.Flags, uint64, error) {
	if fragment, ok := s.find(address); ok {
		return fragment.Flags(), fragment.ContentSize(), nil
	}
	return s.inner.Stat(ctx, address)
}

// Copy implements storage.Immutable.
func (s *Store) Copy(ctx context.Context, from storage.Address, to storage.ID) error {
	if fragment, ok := s.find(from); ok {
		return s.Put(ctx, fragment, to, storage.Hash{})
	}
	return s.inner.Copy(ctx, from, to)
}

// Query implements storage.Immutable.
func (s *Store) Query(ctx context.Context, addresses []storage.Address) ([]storage.Presence, error) {
	if err := s.Drain(ctx); err != nil {
		return nil, err
	}
	return s.inner.Query(ctx, addresses)
}
