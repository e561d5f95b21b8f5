package client

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	batchBytes = 512 << 10
	// A batch of less than askAbove bytes is sent sooner than it could be asked about.
	askAbove = 32 << 10
	// The most that may be in flight.
	uploadBytes     = 48 << 20
	uploadFragments = 16384
)

// uploads holds the fragments that the server has not yet acknowledged.
type uploads struct {
	mu      sync.Mutex
	changed sync.Cond
	// gathering is nil if it would be empty. inFlight is in the order of the puts.
	gathering        *batch
	inFlight         []*batch
	bytes, fragments int
	// streaming is set while a goroutine sends inFlight in bulk.
	streaming bool
	// err is the first failure, after which nothing more is sent.
	err error
}

type batch struct {
	// fragments are whole, unless they go in bulk.
	fragments []packed.Fragment
	bytes     int
	// taken has, for the fragments that are in no spool, how to get each whole. The server is
	// known to lack them.
	taken      map[storage.Address]func() (storage.Fragment, error)
	takenBytes int
	// asked holds those that the server lacks, some perhaps as links.
	asked *exchange[[]packed.Fragment]
}

// Put implements storage.Immutable.
func (r *repository) Put(ctx context.Context, fragment storage.Fragment, context storage.ID, similar storage.Hash) error {
	if _, known := r.spool.get(ctx, storage.Address{Hash: fragment.Hash(), Context: context}); known {
		return nil
	}
	f, err := r.spool.put(ctx, fragment, context, similar)
	if err != nil {
		return err
	}
	if r.bulk != nil && f.Kind == packed.Whole {
		f.Base = similar // The server may have what the spool lacks.
	} else if r.bulk == nil && !f.IsEncodable() {
		f = encode(fragment, context)
	}
	return r.gather(f, nil)
}

// TakePacked implements packed.Taker.
func (r *repository) TakePacked(_ context.Context, f packed.Fragment, whole func() (storage.Fragment, error)) error {
	if r.bulk == nil && f.Kind != packed.Link && !f.IsEncodable() {
		fragment, err := whole()
		if err != nil {
			return err
		}
		f = encode(fragment, f.Context)
	}
	return r.gather(f, whole)
}

func encode(fragment storage.Fragment, context storage.ID) packed.Fragment {
	header, payload := fragment.Encode()
	return packed.FromEncoded(fragment, context, header, payload)
}

// hasPuts reports whether any fragment that readers must find is on its way, or was lost.
func (u *uploads) hasPuts() bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	hasPut := func(b *batch) bool { return b != nil && len(b.taken) < len(b.fragments) }
	return hasPut(u.gathering) || slices.ContainsFunc(u.inFlight, hasPut) || u.err != nil
}

// gather adds a fragment to the next batch, once there is room.
func (r *repository) gather(f packed.Fragment, whole func() (storage.Fragment, error)) error {
	u := &r.uploads
	u.mu.Lock()
	defer u.mu.Unlock()
	for (u.bytes > uploadBytes || u.fragments > uploadFragments) && u.err == nil {
		u.changed.Wait()
	}
	if u.gathering == nil {
		u.gathering = &batch{taken: map[storage.Address]func() (storage.Fragment, error){}}
	}
	b := u.gathering
	if whole != nil {
		b.taken[f.Address], b.takenBytes = whole, b.takenBytes+len(f.Body)
	}
	if b.fragments, b.bytes = append(b.fragments, f), b.bytes+len(f.Body); b.bytes >= batchBytes || len(b.fragments) >= usualQueryBatch {
		r.dispatch(b)
		u.gathering = nil
	}
	return u.err
}

// Copy implements storage.Immutable.
func (r *repository) Copy(ctx context.Context, from storage.Address, to storage.ID) error {
	if fragment, found := r.spool.get(ctx, from); found {
		return r.Put(ctx, fragment, to, storage.Hash{})
	}
	// To the server a zero context means any, which is more than was asked.
	if from.Context.IsZero() {
		if _, _, err := r.Stat(ctx, from); err != nil {
			return err
		}
	}
	return r.request(ctx, from, func() error { return r.transport.copy(ctx, from, to) })
}

// Flush implements storage.Immutable.
func (r *repository) Flush(ctx context.Context) error {
	u := &r.uploads
	defer context.AfterFunc(ctx, func() {
		u.mu.Lock()
		defer u.mu.Unlock()
		u.changed.Broadcast()
	})()
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.gathering != nil {
		r.dispatch(u.gathering)
		u.gathering = nil
	}
	for len(u.inFlight) > 0 && u.err == nil {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		u.changed.Wait()
	}
	return u.err
}

// dispatch starts a batch on its way. The caller holds the uploads' lock.
func (r *repository) dispatch(b *batch) {
	u := &r.uploads
	if u.err != nil {
		return
	}
	b.asked = newExchange[[]packed.Fragment]()
	u.inFlight, u.bytes, u.fragments = append(u.inFlight, b), u.bytes+b.bytes, u.fragments+len(b.fragments)
	u.changed.Broadcast()
	go func() { b.asked.finish(r.lacking(r.life, b)) }()
	if r.bulk == nil {
		go func() { u.settle(b, r.sendSingly(r.life, b)) }()
	} else if !u.streaming {
		u.streaming = true
		go r.sendInBulk(r.life)
	}
}

// settle records the fate of a batch.
func (u *uploads) settle(b *batch, err error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if i := slices.Index(u.inFlight, b); i >= 0 {
		u.inFlight, u.bytes, u.fragments = slices.Delete(u.inFlight, i, i+1), u.bytes-b.bytes, u.fragments-len(b.fragments)
	}
	if u.err == nil {
		u.err = err
	}
	u.changed.Broadcast()
}

// lacking returns the fragments of a batch that the server does not have. Where it has
// the payload, it gets a link.
func (r *repository) lacking(ctx context.Context, b *batch) (needed []packed.Fragment, err error) {
	if b.bytes-b.takenBytes < askAbove {
		return b.fragments, nil
	}
	addresses := make([]storage.Address, len(b.fragments))
	for i, f := range b.fragments {
		addresses[i] = f.Address
	}
	found, err := r.query(ctx, addresses)
	for i, presence := range found {
		switch presence {
		case storage.Absent:
			needed = append(needed, b.fragments[i])
		case storage.Obliterated:
			// By the list, the server finds the chunks that have just been sent, and erases them again.
			if b.fragments[i].Flags&storage.FlagList != 0 {
				needed = append(needed, b.fragments[i])
			}
		case storage.InOtherContext:
			needed = append(needed, b.fragments[i].AsLink())
		}
	}
	return needed, err
}

func (r *repository) sendSingly(ctx context.Context, b *batch) error {
	needed, err := b.asked.wait(ctx)
	if err != nil {
		return err
	}
	var group errgroup.Group
	for _, f := range needed {
		group.Go(func() (err error) {
			if f.Kind == packed.Link {
				if r.request(ctx, f.Address, func() error { return r.transport.copy(ctx, storage.Address{Hash: f.Hash}, f.Context) }) == nil {
					return nil
				}
				if f, err = r.whole(ctx, b, f.Address); err != nil {
					return err
				}
			}
			header, payload := f.Encoded()
			return r.request(ctx, f.Address, func() error { return r.transport.put(ctx, f.Address, header, payload) })
		})
	}
	return group.Wait()
}

// whole returns a fragment of a batch in a form that needs nothing else.
func (r *repository) whole(ctx context.Context, b *batch, address storage.Address) (packed.Fragment, error) {
	if whole := b.taken[address]; whole != nil {
		fragment, err := whole()
		return encode(fragment, address.Context), err
	}
	fragment, found := r.spool.get(ctx, address)
	if !found {
		return packed.Fragment{}, fmt.Errorf("fragment %s was lost on this machine before it was sent; run the command again", address)
	}
	return encode(fragment, address.Context), nil
}
