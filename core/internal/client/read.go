package client

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/cache"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// maxDownloads bounds the fragments that are fetched before anyone waits for them.
	maxDownloads = 16384
	// usualQueryBatch applies unless the server gives a smaller one.
	usualQueryBatch   = 1000
	streamedCacheSize = 32 << 20
)

// downloads holds the gets that are in flight, or were prefetched and not yet read.
type downloads struct {
	mu      sync.Mutex
	started map[storage.Address]*download
	bulk    bulkReads
	history historyWindow
	// streamed describes the fragments that were fetched and not spooled, which a check of
	// the content asks about next.
	streamed *cache.LRU[storage.Address, storage.Header]
}

type download struct {
	*exchange[arrival]
	address storage.Address
	// keep puts the fragment in the spool.
	keep bool
}

// arrival is a fragment as it was sent. One that came singly has been checked too.
type arrival struct {
	packed  packed.Fragment
	checked storage.Fragment
}

// Get implements storage.Immutable.
func (r *repository) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	if fragment, found := r.spool.get(ctx, address); found {
		return fragment, nil
	}
	got, err := r.await(ctx, r.download(address, true))
	fragment := got.checked
	if err == nil && fragment.Data() == nil {
		if fragment, err = got.packed.Unpack(); err != nil {
			got, err = r.fetch(ctx, address, false)
			fragment = got.checked
		} else {
			r.noteStreamed(fragment, address)
		}
	}
	if err == nil && fragment.Flags()&storage.FlagRevisionState != 0 && !isPreloading(ctx) {
		r.readHistoryAhead(ctx, address.Hash)
	}
	return fragment, err
}

// GivePacked implements packed.Giver.
func (r *repository) GivePacked(ctx context.Context, address storage.Address) (packed.Fragment, bool) {
	r.downloads.mu.Lock()
	d := r.downloads.started[address]
	r.downloads.mu.Unlock()
	if d == nil {
		return packed.Fragment{}, false
	}
	// A failure is left for Get to report.
	if got, err := d.wait(ctx); err != nil || got.packed.Flags&storage.FlagRevisionState != 0 {
		return packed.Fragment{}, false
	}
	got, err := r.await(ctx, d)
	return got.packed, err == nil
}

func (r *repository) await(ctx context.Context, d *download) (arrival, error) {
	got, err := d.wait(ctx)
	r.downloads.mu.Lock()
	defer r.downloads.mu.Unlock()
	delete(r.downloads.started, d.address)
	return got, err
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
func (r *repository) download(address storage.Address, awaited bool) *download {
	all := &r.downloads
	all.mu.Lock()
	defer all.mu.Unlock()
	if d := all.started[address]; d != nil || !awaited && len(all.started) >= maxDownloads {
		return d
	}
	if all.started == nil {
		all.started = map[storage.Address]*download{}
	}
	d := &download{newExchange[arrival](), address, awaited}
	if all.started[address] = d; awaited || r.bulk == nil {
		r.fetchSingly([]*download{d})
	} else {
		r.readInBulk(d)
	}
	return d
}

func (r *repository) fetchSingly(downloads []*download) {
	for _, d := range downloads {
		go func() { d.finish(r.fetch(r.life, d.address, d.keep)) }()
	}
}

func (r *repository) fetch(ctx context.Context, address storage.Address, keep bool) (got arrival, err error) {
	var (
		header  storage.Header
		payload []byte
	)
	err = r.request(ctx, address, func() (err error) {
		header, payload, err = r.transport.get(ctx, address)
		return err
	})
	if err != nil {
		return got, err
	}
	if got.checked, err = storage.DecodeFragment(address.Hash, header, payload); err != nil {
		return got, fmt.Errorf("from %s: %w", r.server.location, err)
	}
	if got.packed = packed.FromEncoded(got.checked, address.Context, header, payload); keep {
		_ = r.spool.putPacked(ctx, got.packed) // It only saves time.
	} else {
		r.noteStreamed(got.checked, address)
	}
	return got, nil
}

func (r *repository) noteStreamed(fragment storage.Fragment, address storage.Address) {
	r.downloads.streamed.Add(address, storage.Header{Flags: fragment.Flags(), ContentSize: fragment.ContentSize()}, 0)
}

// request is retry for a storage request about an address.
func (r *repository) request(ctx context.Context, address storage.Address, attempt func() error) error {
	if address.Hash.IsZero() {
		return &storage.NotFoundError{Address: address}
	}
	switch err := r.server.storage.retry(ctx, attempt); wire.Code(err) {
	case codes.NotFound:
		return &storage.NotFoundError{Address: address, Obliterated: strings.HasSuffix(err.Error(), wire.ObliteratedWords)}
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
	if r.uploads.hasPuts() {
		if err := r.Flush(ctx); err != nil {
			return nil, err
		}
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
