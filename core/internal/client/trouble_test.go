package client_test

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestSlowDownIsObeyed(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		const refusals = 3
		var attempts [256]atomic.Int32
		m := (&mock{bulk: way.Bulk, before: func(_ context.Context, op wire.Op, _ storage.Address) error {
			if attempts[op].Add(1) <= refusals {
				return wire.WithCode(codes.ResourceExhausted, remote.ErrOverloaded)
			}
			return nil
		}}).start(t)
		ctx, r := bounded(t), open(t, way, m.address)
		fragments, addresses := noise(2, 64<<10)
		expect.OK(t, m.store.Put(ctx, fragments[1], fileID, none))
		expect.OK(t, upload(ctx, r, fileID, fragments[0]))
		expect.Bytes(t, "payload", expect.Value(r.Get(ctx, addresses[1]))(t).Data(), fragments[1].Data())
		for _, op := range []wire.Op{wire.OpQuery, wire.OpPut, wire.OpGet} {
			expect.Equal(t, "attempts", attempts[op].Load(), refusals+1)
		}
		expect.Equal(t, "QUIC was used", attempts[wire.OpAuthorize].Load() > 0, way.Name == "QUIC")
	})
}

func TestWrongBytesAreRefused(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		m := (&mock{bulk: way.Bulk, lies: true}).start(t)
		ctx, r := bounded(t), open(t, way, m.address)
		root := treetest.Commit(t, m.store, treetest.Files{"a": "content"})
		_ = slices.Collect(r.Preload(ctx, []storage.Hash{root.Signature}, revision.AllParts))
		for _, address := range m.store.Addresses() {
			expect.Is(t, expect.Err(r.Get(ctx, address)), storage.ErrCorrupt)
		}
	})
}

func TestThousandsOfRequestsAreInFlight(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		const count = 2000
		// No file is stored or sent until all have been asked for.
		var waiting [256]atomic.Int32
		complete := map[wire.Op]chan struct{}{wire.OpPut: make(chan struct{}), wire.OpGet: make(chan struct{})}
		m := (&mock{bulk: way.Bulk, before: func(ctx context.Context, op wire.Op, address storage.Address) error {
			if complete[op] == nil || address.Context.IsZero() {
				return nil
			}
			if waiting[op].Add(1) == count {
				close(complete[op])
			}
			select {
			case <-complete[op]:
			case <-ctx.Done():
			}
			return nil
		}}).start(t)
		ctx, r := bounded(t), open(t, way, m.address)
		fragments, addresses := noise(count, 100)
		expect.OK(t, upload(ctx, r, fileID, fragments...))

		if r = open(t, way, m.address); way.Bulk {
			expect.OK(t, m.store.Put(ctx, fragments[0], fileID, none))
			storage.Prefetch(ctx, r, addresses...)
			expect.Value(r.Get(ctx, addresses[0]))(t)
		} else {
			_ = slices.Collect(r.Preload(ctx, []storage.Hash{treetest.Commit(t, m.store, noiseFiles(count, 8)).Signature}, revision.AllParts))
		}
		expect.OK(t, ctx.Err())
		expect.Equal(t, "puts and gets", []int32{waiting[wire.OpPut].Load(), waiting[wire.OpGet].Load()}, []int32{count, count})
	})
}

func TestCancellingEndsEveryWait(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		var stalled sync.Map
		m := (&mock{bulk: way.Bulk, before: func(ctx context.Context, op wire.Op, _ storage.Address) error {
			if op == wire.OpGet || op == wire.OpQuery {
				stalled.Store(op, true)
				<-ctx.Done()
			}
			return nil
		}}).start(t)
		r := open(t, way, m.address)
		fragments, addresses := noise(1, 100)
		expect.OK(t, m.store.Put(t.Context(), fragments[0], fileID, none))
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()

		var puts, seen atomic.Int32
		calls := []<-chan error{
			inBackground(func() error { return expect.Err(r.Get(ctx, addresses[0])) }),
			inBackground(func() error {
				_ = slices.Collect(r.Preload(ctx, []storage.Hash{{1}}, revision.AllParts))
				return ctx.Err()
			}),
		}
		// On QUIC, a get that came after the puts' queries could wait behind them unseen.
		eventually(t, "a get has stalled", func() bool { _, gets := stalled.Load(wire.OpGet); return gets })
		calls = append(calls, inBackground(func() (err error) {
			for err == nil {
				err = r.Put(ctx, storetest.Leaf(storetest.Noise(int(puts.Add(1)), 200)), fileID, none)
			}
			return err
		}))
		// The uploads hold about 17,000 of these, and the queue before them 5,000.
		eventually(t, "every queue is full", func() bool { return seen.Swap(puts.Load()) == puts.Load() && puts.Load() > 21_000 })
		calls = append(calls,
			inBackground(func() error { return r.Flush(ctx) }),
			inBackground(func() error { return r.Update(ctx, remote.Update{}) }),
			inBackground(func() error { return expect.Err(r.Query(ctx, addresses)) }))
		cancel()
		for _, done := range calls {
			eventually(t, "a call has ended", func() bool { return len(done) > 0 })
			expect.Is(t, <-done, context.Canceled)
		}
		closed := inBackground(r.Close)
		eventually(t, "the connection has closed", func() bool { return len(closed) > 0 })
	})
}
