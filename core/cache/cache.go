// Package cache provides the size-bounded cache that keeps memory use flat on
// histories and trees of any size.
package cache

import (
	"hash/maphash"
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	// entryOverhead approximates what the map and the recency list spend on an entry.
	entryOverhead = 192
	initialSize   = 2 << 20
	// A cache grows by this fraction of each value that it dropped too soon.
	growthDivisor = 4
	// ghostCount is how many dropped keys are remembered, at most.
	ghostCount = 1 << 15
)

// LRU holds values up to a total size and drops the least recently used first. It
// starts small, and grows towards its limit only as dropped values are needed
// again, so small jobs and plain streaming use little memory. It is safe for
// concurrent use.
type LRU[K comparable, V any] struct {
	mu                    sync.Mutex
	entries               *simplelru.LRU[K, sized[V]]
	used, capacity, limit int
	// ghosts holds fingerprints of dropped keys. It is nil until there is one.
	ghosts []uint32
	seed   maphash.Seed
}

type sized[V any] struct {
	value V
	size  int
}

// New returns a cache that never holds much more than limit bytes.
func New[K comparable, V any](limit int) *LRU[K, V] {
	c := &LRU[K, V]{capacity: min(initialSize, limit), limit: limit, seed: maphash.MakeSeed()}
	// The only error is a count that is not positive.
	c.entries, _ = simplelru.NewLRU(math.MaxInt, func(_ K, old sized[V]) { c.used -= old.size })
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
	size += entryOverhead
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ghosts != nil {
		if ghost, fingerprint := c.ghost(key); *ghost == fingerprint {
			c.capacity = min(c.capacity+size/growthDivisor, c.limit)
		}
	}
	c.entries.Remove(key)
	c.entries.Add(key, sized[V]{value, size})
	for c.used += size; c.used > c.capacity; {
		if c.ghosts == nil {
			c.ghosts = make([]uint32, ghostCount)
		}
		dropped, _, _ := c.entries.RemoveOldest()
		ghost, fingerprint := c.ghost(dropped)
		*ghost = fingerprint
	}
}

func (c *LRU[K, V]) ghost(key K) (slot *uint32, fingerprint uint32) {
	hash := maphash.Comparable(c.seed, key)
	return &c.ghosts[hash%ghostCount], uint32(hash>>32) | 1
}
