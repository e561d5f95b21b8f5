package writebehind

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestConforms(t *testing.T) {
	storetest.RunImmutable(t, func(*testing.T) storetest.OpenImmutable {
		inner := storetest.NewMemory()
		return func() storage.Immutable { return New(inner) }
	})
}

// gated holds each put until it is sent a result, or the channel is closed.
type gated struct {
	*storetest.Memory
	results chan error
	taken   []storage.Hash
}

func newGated() *gated { return &gated{Memory: storetest.NewMemory(), results: make(chan error)} }

func (g *gated) Put(ctx context.Context, fragment storage.Fragment, context storage.ID, similar storage.Hash) error {
	if err := errors.Join(<-g.results, ctx.Err()); err != nil {
		return err
	}
	g.taken = append(g.taken, fragment.Hash())
	return g.Memory.Put(ctx, fragment, context, similar)
}

func TestWaitingPutsAreReadableAndKeepTheirOrder(t *testing.T) {
	inner, id := newGated(), storage.ID{1}
	store := New(inner)
	ctx, cancel := context.WithCancel(t.Context())
	hashes := []storage.Hash{{}}
	for i, version := range storetest.Versions(1, 100, 5) {
		expect.OK(t, store.Put(ctx, version, id, hashes[i]))
		expect.Equal(t, "waiting fragment", expect.Value(store.Get(ctx, storetest.At(version, id)))(t), version)
		expect.Equal(t, "size", expect.Value(storage.RequireContent(ctx, store, storetest.At(version, id)))(t), int64(version.ContentSize()))
		hashes = append(hashes, version.Hash())
	}
	cancel()
	close(inner.results)
	expect.OK(t, store.Flush(t.Context()))
	expect.Equal(t, "order", inner.taken, hashes[1:])
	expect.Equal(t, "hint", inner.Similar(storage.Address{Hash: hashes[2], Context: id}), hashes[1])
}

func TestQueueIsBoundedAndFailureLasts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		inner, failure := newGated(), errors.New("disk full")
		store, accepted, stopped := New(inner), 0, make(chan error)
		go func() {
			for ; accepted < 100; accepted++ {
				fragment := storetest.Leaf(storetest.Noise(accepted, storage.MaxFragmentSize))
				if err := store.Put(t.Context(), fragment, storage.ID{}, storage.Hash{}); err != nil {
					stopped <- err
					return
				}
			}
			close(stopped)
		}()
		synctest.Wait()
		expect.AtMost(t, "waiting bytes", accepted*storage.MaxFragmentSize, minQueue+storage.MaxFragmentSize)

		inner.results <- failure
		expect.Is(t, <-stopped, failure)
		expect.Is(t, store.Put(t.Context(), storetest.Leaf([]byte("late")), storage.ID{}, storage.Hash{}), failure)
		expect.Is(t, store.Flush(t.Context()), failure)
		expect.Is(t, store.Flush(t.Context()), failure)
	})
}
