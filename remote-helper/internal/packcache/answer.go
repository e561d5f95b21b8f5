package packcache

import (
	"context"
	"errors"
	"io"
	"os"
)

const copyBuffer = 256 << 10

var errChanged = errors.New("a file of the pack cache was changed")

// Answer is one client's hold on an answer.
type Answer struct {
	// Hit says that it was built, or is being built, for an earlier request.
	Hit bool

	cache *Cache
	entry *entry
	file  *os.File
}

// open fails if something else has deleted or changed the entry's file.
func (c *Cache) open(e *entry) (*Answer, error) {
	file, err := os.Open(e.path)
	if err != nil {
		return nil, err
	}
	if e.built {
		if info, err := file.Stat(); err != nil || info.Size() != e.size || !info.ModTime().Equal(e.modified) {
			return nil, errors.Join(errChanged, file.Close())
		}
		c.kept.MoveToFront(e.place)
	}
	e.readers++
	return &Answer{cache: c, entry: e, file: file}, nil
}

// Send writes the answer as it grows. It fails as its build did.
func (a *Answer) Send(ctx context.Context, out io.Writer) (sent int64, err error) {
	buffer := make([]byte, copyBuffer)
	for {
		a.cache.mu.Lock()
		now := *a.entry
		a.cache.mu.Unlock()
		n, err := io.CopyBuffer(out, io.LimitReader(a.file, now.size-sent), buffer)
		switch sent += n; {
		case err != nil:
			return sent, err
		case sent < now.size:
			return sent, errChanged
		case now.built:
			return sent, now.err
		}
		select {
		case <-now.grown:
		case <-ctx.Done():
			return sent, context.Cause(ctx)
		}
	}
}

// Close releases the answer.
func (a *Answer) Close() {
	_ = a.file.Close()
	a.cache.mu.Lock()
	defer a.cache.mu.Unlock()
	a.entry.readers--
	a.cache.removeIfUnused(a.entry)
}
