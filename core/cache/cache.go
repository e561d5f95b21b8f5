// Package cache provides the size-bounded cache that keeps memory use flat on
// histories and trees of any size.
package cache

import (
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// entryOverhead approximates what the map and the recency list spend on an entry.
const entryOverhead = 192

// LRU holds values up to a total size and drops the least recently used first.
// It is safe for concurrent use.
type LRU[K comparable, V any] struct {
	mu      sync.Mutex
	entries *simplelru.LRU[K, sized[V]]
	free    int
}

type sized[V any] struct {
	value V
	size  int
}

// New returns a cache that holds about limit bytes.
func New[K comparable, V any](limit int) *LRU[K, V] {
	c := &LRU[K, V]{free: limit}
	// The only error is a count that is not positive.
	c.entries, _ = simplelru.NewLRU(math.MaxInt, func(_ K, old sized[V]) { c.free += old.size })
	return c
}

// Get returns the value stored under key and marks it as recently used.
func (c *LRU[K, V]) Get(key K) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry, ok := c.entries.Get(key)
	return entry.value, ok
}

// Add stores a value that refers to size bytes of other memory.
func (c *LRU[K, V]) Add(key K, value V, size int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
	c.entries.Add(key, sized[V]{value, size + entryOverhead})
	c.free -= size + entryOverhead
	for c.free < 0 && c.entries.Len() > 0 {
		c.entries.RemoveOldest()
	}
}
