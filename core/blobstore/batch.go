package blobstore

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
)

// batchWidth is how many items of a batch are worked on at once.
const batchWidth = 64

// Outcome is what became of one item of a batch.
type Outcome[T any] struct {
	Value T
	Err   error
}

// Batch calls do for many items at once, and returns their outcomes in order. One failure stops
// no other item. do may be a method such as Partition.Get, or any function that passes its
// context on to such methods. Their writes become durable together, before Batch returns, and
// an outage of the remote is waited out only once. A context from progress.With hears of the
// items and bytes that are done.
func Batch[Item, T any](ctx context.Context, items []Item, do func(context.Context, Item) (T, error)) []Outcome[T] {
	b := &batch{meter: progress.From(ctx).Start("Transferring content", len(items)), unflushed: map[side]*Store{}, outages: map[*Store]error{}}
	ctx = context.WithValue(progress.With(ctx, nil), batchKey{}, b)
	outcomes := make([]Outcome[T], len(items))
	var group errgroup.Group
	group.SetLimit(batchWidth)
	for i, item := range items {
		group.Go(func() error {
			outcomes[i].Value, outcomes[i].Err = do(ctx, item)
			b.mu.Lock()
			defer b.mu.Unlock()
			b.meter.Step()
			return nil
		})
	}
	_ = group.Wait()
	if err := b.flush(context.WithoutCancel(ctx)); err != nil {
		for i := range outcomes {
			outcomes[i].Err = cmp.Or(outcomes[i].Err, err)
		}
	}
	return outcomes
}

// batch is what the calls of one Batch share. It is nil for a call on its own.
type batch struct {
	mu        sync.Mutex
	meter     *progress.Meter
	unflushed map[side]*Store
	outages   map[*Store]error
}

type batchKey struct{}

func batchOf(ctx context.Context) *batch {
	b, _ := ctx.Value(batchKey{}).(*batch)
	return b
}

// settle makes what was written to a side durable, now or at the end of the batch.
func (p *Partition) settle(ctx context.Context, written side) error {
	if b := batchOf(ctx); b != nil && b.postpone(p.store, written) {
		return nil
	}
	return written.Flush(ctx)
}

// postpone reports false once the batch is over, which its context may outlive.
func (b *batch) postpone(s *Store, written side) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.unflushed != nil {
		b.unflushed[written] = s
	}
	return b.unflushed != nil
}

func (b *batch) flush(ctx context.Context) error {
	b.mu.Lock()
	unflushed := b.unflushed
	b.unflushed = nil
	b.mu.Unlock()
	for written, s := range unflushed {
		if err := s.enter(ctx); err != nil {
			return err
		}
		err := written.Flush(ctx)
		if s.leave(); err != nil {
			return err
		}
	}
	return nil
}

func (b *batch) note(s *Store, err error) {
	if b != nil && errors.Is(err, remote.ErrUnreachable) {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.outages[s] = err
	}
}

func (b *batch) outage(s *Store) error {
	if b == nil {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.outages[s]
}

// tally counts the bytes that are written to it, for a batch too.
type tally struct {
	batch *batch
	bytes int64
}

func (t *tally) Write(p []byte) (int, error) {
	t.bytes += int64(len(p))
	t.batch.count(len(p))
	return len(p), nil
}

func (b *batch) count(bytes int) {
	if b != nil {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.meter.Count(int64(bytes))
	}
}
