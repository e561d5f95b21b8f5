package workdir

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// filesAhead and bytesAhead bound what is asked for before it is written.
	filesAhead = 8192
	bytesAhead = 32 << 20
	// Of a large file, this much is asked for here. Reading it asks for the rest.
	startOfFile = 8 << 20
	// A worker takes a run of small files, so that workers seldom wait for one directory.
	runFiles, runBytes = 64, 1 << 20
)

// run is some steps from start to end, with their weight in bytesAhead.
type run struct {
	start, end int
	weight     int64
}

func nextRun(steps []*step, start int) run {
	r := run{start: start, end: start}
	for r.end < len(steps) && r.end-start < runFiles && (r.end == start || r.weight+int64(min(steps[r.end].node.Size, startOfFile)) <= runBytes) {
		r.weight += int64(min(steps[r.end].node.Size, startOfFile))
		r.end++
	}
	r.weight = max(r.weight, int64(r.end-start)*bytesAhead/filesAhead)
	return r
}

// eachFetched calls write for each step, in parallel, some time after its content was asked
// for. So a long round trip is waited for once, not for each file.
func (w Writer) eachFetched(ctx context.Context, steps []*step, earlier map[storage.ID]*step, write func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	room, ready := semaphore.NewWeighted(bytesAhead), make(chan run, min(len(steps), filesAhead))
	group.Go(func() error {
		defer close(ready)
		for r, listed := nextRun(steps, 0), 0; r.start < len(steps); r = nextRun(steps, r.end) {
			if room.Acquire(ctx, r.weight) != nil {
				return context.Cause(ctx)
			}
			// Lists go further ahead, because their leaves can be asked for only when they are here.
			for ; listed < min(r.end+filesAhead/8, len(steps)); listed++ {
				if s := steps[listed]; s.node.Size > storage.MaxFragmentSize {
					storage.Prefetch(ctx, w.Content(s.node), s.node.Address)
				}
			}
			for _, s := range steps[r.start:r.end] {
				w.askFor(ctx, s, earlier[s.node.Address.Context])
			}
			ready <- r
		}
		return nil
	})
	for range min(len(steps), w.Width()) {
		group.Go(func() error {
			for r := range ready {
				for i := r.start; i < r.end; i++ {
					if err := write(ctx, i); err != nil {
						return err
					}
				}
				room.Release(r.weight)
			}
			return nil
		})
	}
	return group.Wait()
}

// askFor prefetches the start of a file, less what an earlier version on disk has.
func (w Writer) askFor(ctx context.Context, s, earlier *step) {
	store := w.Content(s.node)
	if s.node.Size <= storage.MaxFragmentSize {
		storage.Prefetch(ctx, store, s.node.Address)
		return
	}
	leaves, _ := storage.Leaves(ctx, store, s.node.Address) // Writing the file meets any failure again.
	var addresses []storage.Address
	for _, leaf := range slices.DeleteFunc(leaves, func(leaf storage.Piece) bool { return leaf.Offset >= startOfFile }) {
		addresses = append(addresses, storage.Address{Hash: leaf.Hash, Context: s.node.Address.Context})
	}
	store, release := w.reusing(ctx, store, earlier)
	defer release()
	storage.Prefetch(ctx, store, addresses...)
}
