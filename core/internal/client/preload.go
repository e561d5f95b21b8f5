package client

import (
	"context"
	"iter"
	"slices"
	"sync"

	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// How far a preload runs ahead of its reader: in batches of the bulk extension,
	// and otherwise in revisions.
	batchesAhead   = 256
	revisionsAhead = 256
	// contentsInFlight bounds the contents that those revisions fetch at once.
	contentsInFlight = 2048
	revisionsPerCall = 1 << 18
)

type preloadingKey struct{}

// preloading marks the reads that are themselves ahead of a reader.
func preloading(ctx context.Context) context.Context {
	return context.WithValue(ctx, preloadingKey{}, true)
}

func isPreloading(ctx context.Context) bool { return ctx.Value(preloadingKey{}) != nil }

func (r *repository) preload(ctx context.Context, revisions []storage.Hash, parts revision.Parts) iter.Seq[storage.Hash] {
	return func(yield func(storage.Hash) bool) {
		ctx, cancel := context.WithCancel(preloading(r.named(ctx)))
		defer cancel()
		var wanted []storage.Hash
		isWanted := make([]bool, len(revisions))
		for i, signature := range revisions {
			isWanted[i] = !signature.IsZero() && (parts != revision.HeaderParts || !r.spool.has(ctx, storage.Address{Hash: signature}))
			if isWanted[i] {
				wanted = append(wanted, signature)
			}
		}
		// arrived counts the revisions that have become ready, and is closed if no more will.
		arrived, load := make(chan int, batchesAhead), r.preloadInBulk
		if r.bulk == nil {
			arrived, load = make(chan int), r.preloadSingly
		}
		go func() {
			defer close(arrived)
			load(ctx, wanted, parts, func(count int) {
				select {
				case arrived <- count:
				case <-ctx.Done():
				}
			})
		}()
		ready, open := 0, true
		for i, signature := range revisions {
			if isWanted[i] {
				for ready <= 0 && open {
					ready, open = <-arrived
				}
				ready--
			}
			if !yield(signature) {
				return
			}
		}
	}
}

func (r *repository) preloadInBulk(ctx context.Context, revisions []storage.Hash, parts revision.Parts, report func(int)) {
	// begun is set while much of the first revision has arrived, but not all.
	begun := false
	for err := error(nil); len(revisions) > 0 && err == nil; {
		before := len(revisions)
		err = r.server.storage.retry(ctx, func() error {
			request, left := &pb.FetchRequest{Parts: uint32(parts)}, len(revisions)
			if begun && left > 0 {
				// The server would send it from its start, so ask for just what is missing.
				r.fetchRevision(ctx, revisions[0], parts, make(chan struct{}, contentsInFlight))
				revisions, begun = revisions[1:], false
				report(1)
			}
			for _, signature := range revisions[:min(len(revisions), revisionsPerCall)] {
				request.Revisions = append(request.Revisions, signature[:]...)
			}
			err := each(ctx, r.bulk.Fetch, request, func(batch *pb.Fragments) error {
				err := r.spoolBatch(ctx, batch.GetFragments())
				done := min(int(batch.GetDone()), len(revisions))
				revisions, begun = revisions[done:], done == 0
				report(done)
				return err
			})
			if err != nil && len(revisions) < left {
				return progress{err}
			}
			return err
		})
		if len(revisions) == before {
			return
		}
	}
}

func (r *repository) spoolBatch(ctx context.Context, batch []byte) error {
	return packed.Each(batch, func(f packed.Fragment) error { return r.spool.putPacked(ctx, f) })
}

// preloadSingly walks many revisions at once, since each takes several round trips.
func (r *repository) preloadSingly(ctx context.Context, revisions []storage.Hash, parts revision.Parts, report func(int)) {
	var started []chan struct{}
	slots := make(chan struct{}, contentsInFlight)
	for len(revisions)+len(started) > 0 && ctx.Err() == nil {
		for ; len(revisions) > 0 && len(started) < revisionsAhead; revisions = revisions[1:] {
			signature, done := revisions[0], make(chan struct{})
			started = append(started, done)
			go func() {
				defer close(done)
				r.fetchRevision(ctx, signature, parts, slots)
			}()
		}
		<-started[0]
		started = started[1:]
		report(1)
	}
}

func (r *repository) fetchRevision(ctx context.Context, signature storage.Hash, parts revision.Parts, slots chan struct{}) {
	state, err := revision.Load(ctx, r, signature)
	if err != nil {
		return
	}
	var fetching sync.WaitGroup
	defer fetching.Wait()
	_ = state.Parts(ctx, parts, func(part revision.Part) error {
		if digested := r.digested.Load(); part.Kind == revision.FileParts && parts&revision.NoDigested != 0 && digested != nil && digested.Lists(ctx, part.Hash) {
			return ctx.Err()
		}
		addresses := []storage.Address{part.Address}
		if part.Kind == revision.TreeParts {
			addresses = append(addresses, part.Previous) // To tell what changed, the reader needs both.
		}
		for _, address := range slices.DeleteFunc(addresses, func(a storage.Address) bool { return a.Hash.IsZero() || r.spool.has(ctx, a) }) {
			slots <- struct{}{}
			fetching.Go(func() {
				defer func() { <-slots }()
				r.fetchContent(ctx, address)
			})
		}
		return ctx.Err()
	})
}

// fetchContent spools some content, or only its list if it is large enough to stream.
func (r *repository) fetchContent(ctx context.Context, address storage.Address) {
	content, err := storage.Open(ctx, r, address)
	if err != nil || content.Size() > wire.MaxPreloaded {
		return
	}
	_ = content.Pieces(ctx, func(piece storage.Piece, _ bool) error {
		if leaf := (storage.Address{Hash: piece.Hash, Context: address.Context}); !r.spool.has(ctx, leaf) {
			_, err = r.Get(ctx, leaf)
		}
		return err
	})
}
