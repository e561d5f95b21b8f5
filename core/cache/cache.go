// Package cache provides the size-bounded cache that keeps memory use flat on
// histories and trees of any size.
package cache

import (
	"hash/maphash"
	"sync"
)

const (
	// entryOverhead approximates what the map and the recency list spend on an entry.
	entryOverhead = 192
	initialSize   = 1 << 20
	// A cache grows by this fraction of each value that it dropped too soon.
	growthDivisor = 4
	// retiredDivisor gives the share of a full cache that is left to retired values.
	retiredDivisor = 3
	// ghostCount is how many dropped keys are remembered, at most.
	ghostCount = 1 << 15
)

// The first entries are the heads of two rings, each with its newest entry next to it.
const (
	current = iota
	retired
	rings
)

// LRU holds values up to a total size and drops the least recently used first. It
// starts small, and grows towards its limit only as dropped values are needed
// again, so small jobs and plain streaming use little memory. It is safe for
// concurrent use.
type LRU[K comparable, V any] struct {
	mu sync.Mutex
	// Entries are linked by number, since a pointer for each would make up most of the
	// garbage collector's work.
	entries []entry[K, V]
	numbers map[K]int32
	free    []int32
	// sizes holds the bytes in each ring.
	sizes           [rings]int
	capacity, limit int
	// ghosts holds fingerprints of dropped keys. It is nil until there is one.
	ghosts []uint32
	seed   maphash.Seed
}

type entry[K comparable, V any] struct {
	key                K
	value              V
	size               int
	ring, older, newer int32
}

// New returns a cache that never holds much more than limit bytes.
func New[K comparable, V any](limit int) *LRU[K, V] {
	return &LRU[K, V]{
		entries: []entry[K, V]{current: {older: current, newer: current}, retired: {older: retired, newer: retired}},
		numbers: map[K]int32{}, capacity: min(initialSize, limit), limit: limit, seed: maphash.MakeSeed(),
	}
}

// Get returns the value stored under key and marks it as recently used.
func (c *LRU[K, V]) Get(key K) (value V, found bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	number, found := c.numbers[key]
	if !found {
		return value, false
	}
	c.unlink(number)
	c.link(number, c.entries[number].ring)
	return c.entries[number].value, true
}

// Clear drops all values.
func (c *LRU[K, V]) Clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	empty := New[K, V](c.limit)
	c.entries, c.numbers, c.free, c.sizes = empty.entries, empty.numbers, nil, empty.sizes
}

// Retire says that a value has a successor, and so is less likely to be needed than
// others of its age.
func (c *LRU[K, V]) Retire(key K) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if number, found := c.numbers[key]; found {
		c.unlink(number)
		c.link(number, retired)
	}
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
	number, known := c.numbers[key]
	switch last := len(c.free) - 1; {
	case known:
		c.unlink(number)
	case last >= 0:
		number, c.free = c.free[last], c.free[:last]
	default:
		number, c.entries = int32(len(c.entries)), append(c.entries, entry[K, V]{})
	}
	c.numbers[key], c.entries[number] = number, entry[K, V]{key: key, value: value, size: size}
	for c.link(number, current); c.used() > c.capacity; {
		c.dropOne()
	}
}

func (c *LRU[K, V]) used() int { return c.sizes[current] + c.sizes[retired] }

func (c *LRU[K, V]) dropOne() {
	number := c.entries[current].newer
	if c.sizes[retired] > c.capacity/retiredDivisor {
		number = c.entries[retired].newer
	}
	if c.ghosts == nil {
		c.ghosts = make([]uint32, ghostCount)
	}
	key := c.entries[number].key
	ghost, fingerprint := c.ghost(key)
	c.unlink(number)
	delete(c.numbers, key)
	*ghost, c.entries[number], c.free = fingerprint, entry[K, V]{}, append(c.free, number)
}

func (c *LRU[K, V]) link(number, ring int32) {
	e, head := &c.entries[number], &c.entries[ring]
	e.ring, e.older, e.newer = ring, head.older, ring
	c.entries[head.older].newer = number
	head.older = number
	c.sizes[ring] += e.size
}

func (c *LRU[K, V]) unlink(number int32) {
	e := &c.entries[number]
	c.entries[e.older].newer, c.entries[e.newer].older = e.newer, e.older
	c.sizes[e.ring] -= e.size
}

func (c *LRU[K, V]) ghost(key K) (slot *uint32, fingerprint uint32) {
	hash := maphash.Comparable(c.seed, key)
	return &c.ghosts[hash%ghostCount], uint32(hash>>32) | 1
}
