package client

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/cache"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// maxDownloads bounds the fragments that are fetched before anyone waits for them.
	maxDownloads = 4096
	// usualQueryBatch applies unless the server gives a smaller one.
	usualQueryBatch   = 1000
	streamedCacheSize = 32 << 20
)

// downloads holds the gets that are in flight, or were prefetched and not yet read.
type downloads struct {
	mu      sync.Mutex
	started map[storage.Address]*exchange[storage.Fragment]
	history historyWindow
	// streamed describes the fragments that were fetched and not spooled, which a check of
	// the content asks about next.
	streamed *cache.LRU[storage.Address, storage.Header]
}

// Get implements storage.Immutable.
func (r *repository) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	if fragment, found := r.spool.get(ctx, address); found {
		return fragment, nil
	}
	fragment, err := r.download(address, true).wait(ctx)
	r.downloads.mu.Lock()
	delete(r.downloads.started, address)
	r.downloads.mu.Unlock()
	if err == nil && fragment.Flags()&storage.FlagRevisionState != 0 && !isPreloading(ctx) {
		r.readHistoryAhead(ctx, address.Hash)
	}
	return fragment, err
}

// Prefetch implements storage.Prefetcher. It serves content that is too large to
// spool, so what it fetches is kept only until it is read.
func (r *repository) Prefetch(ctx context.Context, addresses ...storage.Address) {
	for _, address := range addresses {
		if !r.spool.has(ctx, address) {
			r.download(address, false)
		}
	}
}

// download starts a get, unless one has been started. One that nobody awaits yet is
// left out if there are too many.
func (r *repository) download(address storage.Address, awaited bool) *exchange[storage.Fragment] {
	d := &r.downloads
	d.mu.Lock()
	defer d.mu.Unlock()
	if e := d.started[address]; e != nil || !awaited && len(d.started) >= maxDownloads {
		return e
	}
	if d.started == nil {
		d.started = map[storage.Address]*exchange[storage.Fragment]{}
	}
	e := newExchange[storage.Fragment]()
	d.started[address] = e
	go func() { e.finish(r.fetch(r.life, address, awaited)) }()
	return e
}

func (r *repository) fetch(ctx context.Context, address storage.Address, keep bool) (storage.Fragment, error) {
	var (
		header  storage.Header
		payload []byte
	)
	err := r.request(ctx, address, func() (err error) {
		header, payload, err = r.transport.get(ctx, address)
		return err
	})
	if err != nil {
		return storage.Fragment{}, err
	}
	fragment, err := storage.DecodeFragment(address.Hash, header, payload)
	if err != nil {
		return fragment, fmt.Errorf("from %s: %w", r.server.location, err)
	}
	if keep {
		_ = r.spool.putPacked(ctx, packed.FromEncoded(fragment, address.Context, header, payload)) // It only saves time.
	} else {
		r.downloads.streamed.Add(address, header, 0)
	}
	return fragment, nil
}

// request is retry for a storage request about an address.
func (r *repository) request(ctx context.Context, address storage.Address, attempt func() error) error {
	if address.Hash.IsZero() {
		return &storage.NotFoundError{Address: address}
	}
	switch err := r.server.storage.retry(ctx, attempt); wire.Code(err) {
	case codes.NotFound:
		return &storage.NotFoundError{Address: address}
	case codes.DataLoss:
		return storage.Corruptf("fragment %s: %v", address, err)
	default:
		return err
	}
}

// Stat implements storage.Immutable.
func (r *repository) Stat(ctx context.Context, address storage.Address) (flags storage.Flags, size uint64, err error) {
	if r.spool.read(ctx, address, func(store packed.Store) (err error) {
		flags, size, err = store.Stat(ctx, address)
		return err
	}) {
		return flags, size, nil
	}
	header, known := r.downloads.streamed.Get(address)
	if !known {
		err = r.request(ctx, address, func() (err error) {
			header, err = r.transport.describe(ctx, address)
			return err
		})
	}
	return header.Flags & (storage.FlagList | storage.FlagCachePriority | storage.FlagRevisionState), header.ContentSize, err
}

// Query implements storage.Immutable. It always asks the server.
func (r *repository) Query(ctx context.Context, addresses []storage.Address) ([]storage.Presence, error) {
	if err := r.Flush(ctx); err != nil {
		return nil, err
	}
	return r.query(ctx, addresses)
}

func (r *repository) query(ctx context.Context, addresses []storage.Address) ([]storage.Presence, error) {
	found := make([]storage.Presence, 0, len(addresses))
	size := min(cmp.Or(r.server.environment.GetStorage().GetMaxQueryBatch(), usualQueryBatch), usualQueryBatch)
	for batch := range slices.Chunk(addresses, int(size)) {
		var answers []uint32
		err := r.server.storage.retry(ctx, func() (err error) {
			answers, err = r.transport.query(ctx, batch)
			return err
		})
		if err != nil {
			return nil, err
		}
		if len(answers) != len(batch) {
			return nil, storage.Corruptf("the server gave %d answers to %d questions", len(answers), len(batch))
		}
		for _, answer := range answers {
			found = append(found, wire.Presence(answer))
		}
	}
	return found, nil
}
