package packstore

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/lorebridge/lorebridge/core/storage"
)

// batch holds the entries of records that are in no index yet. Nearly every hash
// has one entry, so that case is kept small.
type batch struct {
	entries []batchEntry
	// slots is an open table of the first entry for each hash, and later finds any others.
	slots   []slot
	later   map[key]int32
	extents []extent
}

type batchEntry struct {
	key
	location
	// nextPartition is the next entry that brings the hash to another partition, or 0.
	nextPartition int32
}

// slot is empty if its number, one more than its entry's, is zero. The tag spares reading
// the entries of other hashes.
type slot struct{ tag, number uint32 }

// slotSeed keeps a writer from choosing hashes that crowd one part of the table.
var slotSeed = rand.Uint64() | 1

// slot returns the slot that has a hash or would get it.
func (b *batch) slot(hash *storage.Hash) (_ *slot, tag uint32) {
	tag = uint32(le.Uint64(hash[:]) * slotSeed >> 32)
	for i := int(uint64(tag) * uint64(len(b.slots)) >> 32); ; i = (i + 1) & (len(b.slots) - 1) {
		if s := &b.slots[i]; s.number == 0 || s.tag == tag && b.entries[s.number-1].hash == *hash {
			return s, tag
		}
	}
}

func (b *batch) first(hash *storage.Hash) (int32, bool) {
	if len(b.slots) == 0 {
		return 0, false
	}
	s, _ := b.slot(hash)
	return int32(s.number) - 1, s.number != 0
}

func (b *batch) grow() {
	old := b.slots
	b.slots = make([]slot, max(2*len(old), 64))
	for _, s := range old {
		if s.number != 0 {
			empty, _ := b.slot(&b.entries[s.number-1].hash)
			*empty = s
		}
	}
	if b.entries = slices.Grow(b.entries, len(b.slots)/2-len(b.entries)); b.later == nil {
		b.later = map[key]int32{}
	}
}

func (b *batch) add(k key, at location) {
	if 2*len(b.entries) >= len(b.slots) {
		b.grow()
	}
	if i, known := b.exact(&k); known {
		b.entries[i].location = at
		return
	}
	added := int32(len(b.entries))
	b.entries = append(b.entries, batchEntry{key: k, location: at})
	s, tag := b.slot(&k.hash)
	if s.number == 0 {
		*s = slot{tag, uint32(added) + 1}
		return
	}
	i := int32(s.number) - 1
	for b.later[k] = added; b.entries[i].scope.partition != k.scope.partition; i = b.entries[i].nextPartition {
		if b.entries[i].nextPartition == 0 {
			b.entries[i].nextPartition = added
		}
	}
}

func (b *batch) exact(k *key) (int32, bool) {
	i, known := b.first(&k.hash)
	if known && b.entries[i].scope != k.scope {
		i, known = b.later[*k]
	}
	return i, known
}

// find adds what the batch knows of a key to m.
func (b *batch) find(k *key, m *match) {
	if i, known := b.exact(k); known {
		*m = match{exactMatch, k.scope, b.entries[i].location}
		return
	}
	for i, known := b.first(&k.hash); known; known = i != 0 {
		m.consider(k.scope, b.entries[i].scope, b.entries[i].location)
		i = b.entries[i].nextPartition
	}
}

// ranked is an entry with the first bytes of what it is sorted by, which seldom leave a doubt.
type ranked struct {
	start  uint64
	number int32
}

func sortRanked(order []ranked, settle func(a, b int32) int) {
	slices.SortFunc(order, func(x, y ranked) int {
		if x.start != y.start {
			return cmp.Compare(x.start, y.start)
		}
		return settle(x.number, y.number)
	})
}

// scopes returns those of the entries in order, and the place of each entry's among them.
func (b *batch) scopes() (scopes []scope, numbers []uint32) {
	byPartition := map[storage.ID][]ranked{}
	for i := range b.entries {
		s := &b.entries[i].scope
		byPartition[s.partition] = append(byPartition[s.partition], ranked{binary.BigEndian.Uint64(s.context[:]), int32(i)})
	}
	numbers = make([]uint32, len(b.entries))
	for _, partition := range slices.SortedFunc(maps.Keys(byPartition), func(x, y storage.ID) int { return bytes.Compare(x[:], y[:]) }) {
		order := byPartition[partition]
		sortRanked(order, func(x, y int32) int { return b.entries[x].scope.compare(b.entries[y].scope) })
		for _, r := range order {
			if next := b.entries[r.number].scope; len(scopes) == 0 || scopes[len(scopes)-1] != next {
				scopes = append(scopes, next)
			}
			numbers[r.number] = uint32(len(scopes) - 1)
		}
	}
	return scopes, numbers
}

// index returns the batch as an index in memory.
func (b *batch) index() *index {
	scopes, numbers := b.scopes()
	order := make([]ranked, len(b.entries))
	for i := range order {
		order[i] = ranked{binary.BigEndian.Uint64(b.entries[i].hash[:]), int32(i)}
	}
	sortRanked(order, func(x, y int32) int {
		return cmp.Or(bytes.Compare(b.entries[x].hash[:], b.entries[y].hash[:]), cmp.Compare(numbers[x], numbers[y]))
	})
	c := contents{extents: b.extents, scopes: scopes, count: len(order)}
	c.hashes = func(yield func([]byte) bool) {
		for i := range b.entries {
			yield(b.entries[i].hash[:])
		}
	}
	c.entries = func(yield func(entry) bool) {
		for _, r := range order {
			yield(entry{b.entries[r.number].hash[:], numbers[r.number], b.entries[r.number].location})
		}
	}
	encoded := bytes.NewBuffer(make([]byte, 0, (entrySize+2)*len(order)+scopeSize*len(scopes)+1024))
	// Writing to memory cannot fail, and what was just written parses.
	_ = c.write(encoded)
	x, _ := parseIndex(encoded.Bytes())
	return x
}
