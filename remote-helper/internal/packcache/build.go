package packcache

import (
	"cmp"
	"context"
	"errors"
	"os"
)

var errUnwanted = errors.New("nobody wants the answer any more")

// fill builds an entry. Once begun it goes on without readers, for a client that gave up
// is likely to ask again.
func (c *Cache) fill(ctx context.Context, e *entry, file *os.File, build Build) {
	out := &spool{cache: c, entry: e, file: file}
	err := errUnwanted
	select {
	case c.builders <- struct{}{}:
		if !c.abandons(e, 0) {
			err = build(ctx, out)
		}
		<-c.builders
	case <-ctx.Done():
	}
	err = cmp.Or(out.err, err, file.Close())
	info, statErr := os.Stat(e.path)

	c.mu.Lock()
	defer c.mu.Unlock()
	if statErr == nil {
		e.modified = info.ModTime()
	}
	c.builds[e]()
	delete(c.builds, e)
	e.built, e.err = true, err
	close(e.grown)
	c.keep(e)
}

// abandons drops an entry that has no readers and at least a size.
func (c *Cache) abandons(e *entry, size int64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e.readers > 0 || e.size < size {
		return false
	}
	c.drop(e)
	return true
}

// spool writes an entry's file, and wakes its readers.
type spool struct {
	cache *Cache
	entry *entry
	file  *os.File
	// err says more than the failure that it causes in the build.
	err error
}

func (s *spool) Write(data []byte) (n int, err error) {
	if s.cache.abandons(s.entry, s.cache.limit) {
		s.err = errUnwanted
		return 0, s.err
	}
	if n, err = s.file.Write(data); err != nil {
		s.err = err
		return n, err
	}
	s.cache.mu.Lock()
	defer s.cache.mu.Unlock()
	s.entry.size += int64(n)
	close(s.entry.grown)
	s.entry.grown = make(chan struct{})
	return n, nil
}
