package blobstore

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// sendLimit bounds the bytes that a store has in flight, and groupSize those that are asked
	// about together. A fragment counts as leastWeight or more.
	sendLimit   = 32 << 20
	groupSize   = 1 << 20
	leastWeight = 8 << 10
)

// sender gives the remote the fragments of one content that it lacks. A list follows all its
// children, so content whose first fragment is there is whole.
type sender struct {
	partition *Partition
	far       side
	context   storage.ID
	// origin, if not nil, is where the remote may have the fragments already.
	origin *origin

	gathered []outgoing
	weight   int64
	groups   sync.WaitGroup
	failure  atomic.Pointer[error]
	// sent counts the bytes that the remote could not take from what it had.
	sent atomic.Int64
}

type origin struct{ partition, context storage.ID }

type outgoing struct {
	piece
	load func(context.Context) (storage.Fragment, error)
}

func (p *Partition) newSender(ctx context.Context, context storage.ID) (*sender, error) {
	far, err := p.farToWrite(ctx)
	return &sender{partition: p, far: far, context: context}, err
}

func (s *sender) add(ctx context.Context, o outgoing) error {
	if o.isList {
		if err := s.drain(ctx); err != nil {
			return err
		}
	}
	s.gathered, s.weight = append(s.gathered, o), s.weight+int64(min(max(o.Size, leastWeight), storage.MaxFragmentSize))
	if s.weight >= groupSize {
		s.dispatch(ctx)
	}
	return s.err()
}

// finish must end every use of a sender. It is given the error that cut that short, if any.
func (s *sender) finish(ctx context.Context, err error) error {
	if err != nil {
		s.gathered = nil
	}
	if err = cmp.Or(err, s.drain(ctx)); err != nil {
		return err
	}
	return s.partition.settle(ctx, s.far)
}

func (s *sender) drain(ctx context.Context) error {
	s.dispatch(ctx)
	s.groups.Wait()
	return s.err()
}

func (s *sender) dispatch(ctx context.Context) {
	group, weight, room := s.gathered, s.weight, s.partition.store.sending
	if s.gathered, s.weight = nil, 0; len(group) == 0 {
		return
	}
	if err := room.Acquire(ctx, weight); err != nil {
		s.fail(err)
		return
	}
	s.groups.Go(func() {
		defer room.Release(weight)
		s.fail(s.sendGroup(ctx, group))
	})
}

func (s *sender) fail(err error) {
	if err != nil {
		s.failure.CompareAndSwap(nil, &err)
	}
}

func (s *sender) err() error { return *cmp.Or(s.failure.Load(), new(error)) }

func (s *sender) sendGroup(ctx context.Context, group []outgoing) error {
	addresses := make([]storage.Address, len(group))
	for i, o := range group {
		addresses[i] = storage.Address{Hash: o.Hash, Context: s.context}
	}
	found, err := s.far.Query(ctx, addresses)
	if err != nil {
		return err
	}
	var puts errgroup.Group
	lacking := map[storage.Hash]bool{}
	for i, o := range group {
		if found[i] != storage.Present && !lacking[o.Hash] {
			lacking[o.Hash] = true
			puts.Go(func() error { return s.send(ctx, o, found[i]) })
		}
	}
	if err := puts.Wait(); err != nil || len(lacking) == 0 {
		return err
	}
	return storage.Require(ctx, s.far, addresses...) // A remote accepts what it has obliterated, and stores nothing.
}

func (s *sender) send(ctx context.Context, o outgoing, presence storage.Presence) error {
	from := s.origin
	if presence == storage.InOtherContext {
		from = &origin{partition: s.partition.id}
	}
	if from != nil {
		err := s.far.CopyFrom(ctx, from.partition, storage.Address{Hash: o.Hash, Context: from.context}, s.context)
		if !errors.Is(err, storage.ErrNotFound) && !errors.Is(err, remote.ErrDenied) {
			return err
		}
	}
	fragment, err := o.load(ctx)
	if err != nil {
		return err
	}
	s.sent.Add(int64(len(fragment.Data())))
	return s.far.Put(ctx, fragment, s.context, storage.Hash{})
}
