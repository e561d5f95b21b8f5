package workdir

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

// Limits bound the files that are read or written at once. Zero is no bound.
type Limits struct {
	// MaxFiles is their number, and MaxBytes the sum of their sizes.
	MaxFiles int
	MaxBytes int64

	start sync.Once
	bytes *semaphore.Weighted
}

// Width is how many files are worked on at once.
func (l *Limits) Width() int {
	if l.MaxFiles > 0 {
		return min(l.MaxFiles, 2*runtime.GOMAXPROCS(0))
	}
	return 2 * runtime.GOMAXPROCS(0)
}

// admit waits until there is room to open a file. One that is over the limit goes alone.
func (l *Limits) admit(ctx context.Context, size int64) (release func(), err error) {
	if l.MaxBytes <= 0 {
		return func() {}, nil
	}
	l.start.Do(func() { l.bytes = semaphore.NewWeighted(l.MaxBytes) })
	size = min(size, l.MaxBytes)
	if l.bytes.Acquire(ctx, size) != nil {
		return nil, context.Cause(ctx)
	}
	return func() { l.bytes.Release(size) }, nil
}

// InParallel calls work for each index below count, on some goroutines, until one fails.
func InParallel(ctx context.Context, count, width int, work func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	for range min(count, width) {
		group.Go(func() (err error) {
			for i := int(next.Add(1)) - 1; i < count && err == nil; i = int(next.Add(1)) - 1 {
				if err = context.Cause(ctx); err == nil {
					err = work(ctx, i)
				}
			}
			return err
		})
	}
	return group.Wait()
}
