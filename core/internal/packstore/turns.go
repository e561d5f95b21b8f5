package packstore

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/lorebridge/lorebridge/core/disk"
)

const (
	allSlots = math.MaxInt32
	// knockInterval is how often a writer looks whether a sweep is waiting for it.
	knockInterval = 50 * time.Millisecond
	// A sweep holds new writers up for at most sweepPatience while it waits for earlier ones,
	// who may be waiting for those. Then it stands back for sweepPause.
	sweepPatience = 3 * time.Second
	sweepPause    = time.Second
)

// turns lets any number of writers work, in any processes, or the last step of one sweep.
type turns struct {
	// Each writer of this process takes one slot, and a sweep all.
	slots *semaphore.Weighted

	mu sync.Mutex
	// lease shares writers.lock, from the first write until a sweep knocks. While it is held
	// no pack is replaced, so what the indexes have may serve as a base.
	lease    disk.Unlock
	isLeased atomic.Bool
	listener *time.Timer
}

// entered is the key of a context whose work has a turn in a store.
type entered struct{ *Store }

func (s *Store) path(name string) string { return filepath.Join(s.packs.dir, name) }

// Hold keeps any sweep from ending until release is called, so that what is found meanwhile
// is still there when it is published. Writes in that time must use the context it returns.
func (s *Store) Hold(ctx context.Context) (_ context.Context, release func(), err error) {
	release, err = s.enter(ctx)
	return context.WithValue(ctx, entered{s}, true), release, err
}

// TryHold is Hold for a write that is not worth waiting for. Its release is nil if a sweep is ending.
func (s *Store) TryHold(ctx context.Context) (_ context.Context, release func()) {
	if ctx.Value(entered{s}) == nil {
		if !s.turns.slots.TryAcquire(1) {
			return ctx, nil
		}
		if release, _ = s.leased(ctx); release == nil {
			return ctx, nil
		}
		return context.WithValue(ctx, entered{s}, true), release
	}
	return ctx, func() {}
}

func (s *Store) enter(ctx context.Context) (leave func(), err error) {
	if s.mode == Scratch || ctx.Value(entered{s}) != nil {
		return func() {}, nil
	}
	if !s.turns.slots.TryAcquire(1) {
		if err := s.turns.slots.Acquire(ctx, 1); err != nil {
			return nil, context.Cause(ctx)
		}
	}
	return s.leased(ctx)
}

// leased finishes entering for a caller who has a slot.
func (s *Store) leased(ctx context.Context) (leave func(), err error) {
	if s.mode == Shared && !s.turns.isLeased.Load() {
		err = s.takeLease(ctx)
	}
	if err != nil {
		s.turns.leave()
		return nil, err
	}
	return s.turns.leave, nil
}

func (t *turns) leave() { t.slots.Release(1) }

func (s *Store) takeLease(ctx context.Context) error {
	t := &s.turns
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lease != nil {
		return nil
	}
	closeDoor, err := disk.LockShared(ctx, s.path("door.lock"))
	if err != nil {
		return err
	}
	defer closeDoor()
	lease, err := disk.LockShared(ctx, s.path("writers.lock"))
	if err != nil {
		return err
	}
	if err := s.Refresh(ctx); err != nil {
		lease()
		return err
	}
	t.lease, t.listener = lease, time.AfterFunc(knockInterval, s.listen)
	t.isLeased.Store(true)
	return nil
}

// listen gives the lease up if a sweep is waiting for it.
func (s *Store) listen() {
	t := &s.turns
	ctx, cancel := context.WithTimeout(context.Background(), sweepPatience)
	defer cancel()
	if disk.IsLocked(s.path("door.lock")) && t.slots.Acquire(ctx, allSlots) == nil {
		_ = s.stopWriting(ctx) // The next flush meets the same failure, and reports it.
		t.slots.Release(allSlots)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lease != nil {
		t.listener.Reset(knockInterval)
	}
}

// stopWriting publishes all and gives up the pack and the lease. The caller has all slots.
func (s *Store) stopWriting(ctx context.Context) error {
	s.mu.Lock()
	err := s.releasePack(ctx)
	if s.mu.Unlock(); err == nil {
		s.turns.endLease()
	}
	return err
}

func (t *turns) endLease() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lease != nil {
		t.isLeased.Store(false)
		t.listener.Stop()
		t.lease()
		t.lease = nil
	}
}

// alone calls work once no writer is at work or has anything unpublished.
func (s *Store) alone(ctx context.Context, work func(context.Context) error) error {
	for {
		limited, cancel := context.WithTimeout(ctx, sweepPatience)
		release, err := s.tryAlone(limited)
		if cancel(); err == nil {
			defer release()
			return work(context.WithValue(ctx, entered{s}, true))
		} else if ctx.Err() == nil && !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
		select {
		case <-time.After(sweepPause):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func (s *Store) tryAlone(ctx context.Context) (release func(), err error) {
	if err := s.turns.slots.Acquire(ctx, allSlots); err != nil {
		return nil, err
	}
	held := []disk.Unlock{func() { s.turns.slots.Release(allSlots) }}
	release = func() {
		for _, unlock := range held {
			defer unlock()
		}
	}
	err = s.stopWriting(ctx)
	for _, name := range []string{"door.lock", "writers.lock"} {
		var unlock disk.Unlock
		if err == nil && s.mode == Shared {
			if unlock, err = disk.Lock(ctx, s.path(name)); err == nil {
				held = append(held, unlock)
			}
		}
	}
	if err != nil {
		release()
	}
	return release, err
}
