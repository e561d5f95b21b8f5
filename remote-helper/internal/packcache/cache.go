// Package packcache keeps the answers to Git's fetch requests, so that equal requests cost
// one build. An answer is built into a file as fast as the disk takes it, and each client
// follows that file at its own pace.
//
// The files hold just the bytes that are sent. Their index is in memory, so they last only
// as long as the process.
package packcache

import (
	"container/list"
	"context"
	"crypto/rand"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/core/storage"
)

// blockSize is the least that a file counts for, which also bounds the index.
const blockSize = 4096

// Key names an answer.
type Key struct {
	Repository storage.ID
	// Request sums up all else on which the answer depends.
	Request storage.Hash
}

// Build writes an answer. What it writes before a failure is sent, but not kept.
type Build func(context.Context, io.Writer) error

// Cache is safe for concurrent use.
type Cache struct {
	dir   string
	limit int64
	// life ends the builds, which outlast the requests that start them.
	life     context.Context
	builders chan struct{}
	building sync.WaitGroup

	mu      sync.Mutex
	entries map[Key]*entry
	// builds holds the entries that are being built, even those that were dropped.
	builds map[*entry]context.CancelFunc
	// kept holds the finished entries, the last used in front, and used is their size.
	kept list.List
	used int64
}

// entry is an answer. All but key and path are guarded by the cache's mutex.
type entry struct {
	key  Key
	path string

	size     int64
	modified time.Time
	// grown is closed, and replaced, when there is more to read or the build is over.
	grown   chan struct{}
	built   bool
	err     error
	readers int
	place   *list.Element
}

// New empties a directory, and keeps at most limit bytes there besides the answers that are
// being built or sent.
func New(life context.Context, dir string, limit int64) (*Cache, error) {
	builders := make(chan struct{}, max(8, 2*runtime.GOMAXPROCS(0)))
	return &Cache{dir: dir, limit: limit, life: life, builders: builders, entries: map[Key]*entry{}, builds: map[*entry]context.CancelFunc{}}, os.RemoveAll(dir)
}

// Wait returns once no build is running.
func (c *Cache) Wait() { c.building.Wait() }

// Get returns an answer, and starts build unless that is kept or on its way. The caller
// must close it.
func (c *Cache) Get(key Key, build Build) (*Answer, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e := c.entries[key]; e != nil {
		if answer, err := c.open(e); err == nil {
			answer.Hit = true
			return answer, nil
		}
		c.drop(e)
	}
	if err := os.MkdirAll(c.dir, 0o700); err != nil {
		return nil, err
	}
	e := &entry{key: key, path: filepath.Join(c.dir, rand.Text()), grown: make(chan struct{})}
	file, err := os.OpenFile(e.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	answer, err := c.open(e)
	if err != nil {
		_, _ = file.Close(), os.Remove(e.path)
		return nil, err
	}
	ctx, cancel := context.WithCancel(c.life)
	c.entries[key], c.builds[e] = e, cancel
	c.building.Go(func() { c.fill(ctx, e, file, build) })
	return answer, nil
}

// Forget drops a repository's answers, and ends their builds. On return, only those that a client
// still holds have a file.
func (c *Cache) Forget(repository storage.ID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var ending []*entry
	for e, cancel := range c.builds {
		if e.key.Repository == repository {
			cancel()
			ending = append(ending, e)
		}
	}
	for _, e := range ending {
		for !e.built {
			grown := e.grown
			c.mu.Unlock()
			<-grown
			c.mu.Lock()
		}
	}
	for key, e := range c.entries {
		if key.Repository == repository {
			c.drop(e)
		}
	}
}

// keep makes room for a finished entry. One that cannot fit displaces nothing.
func (c *Cache) keep(e *entry) {
	if e.err != nil || e.cost() > c.limit || c.entries[e.key] != e {
		c.drop(e)
		return
	}
	e.place, c.used = c.kept.PushFront(e), c.used+e.cost()
	for c.used > c.limit {
		c.drop(c.kept.Back().Value.(*entry))
	}
}

func (e *entry) cost() int64 { return max(e.size, blockSize) }

// drop hides an entry from later requests. Those that have it read on.
func (c *Cache) drop(e *entry) {
	if c.entries[e.key] == e {
		delete(c.entries, e.key)
	}
	if e.place != nil {
		c.kept.Remove(e.place)
		e.place, c.used = nil, c.used-e.cost()
	}
	c.removeIfUnused(e)
}

func (c *Cache) removeIfUnused(e *entry) {
	if e.built && e.readers == 0 && e.place == nil {
		_ = os.Remove(e.path) // What stays is removed at the next start.
	}
}
