package packstore

import (
	"bytes"
	"slices"

	"github.com/lorebridge/lorebridge/core/storage"
)

// batch holds the entries of records that are in no index yet. Nearly every hash
// has one entry, so that case is kept small.
type batch struct {
	entries []batchEntry
	// first finds the first entry for a hash, and later any others.
	first   map[storage.Hash]int32
	later   map[key]int32
	extents []extent
}

type batchEntry struct {
	key
	location
	// nextPartition is the next entry that brings the hash to another partition, or 0.
	nextPartition int32
}

func (b *batch) add(k key, at location) {
	if b.first == nil {
		b.first, b.later = map[storage.Hash]int32{}, map[key]int32{}
	}
	if i, known := b.exact(&k); known {
		b.entries[i].location = at
		return
	}
	added := int32(len(b.entries))
	b.entries = append(b.entries, batchEntry{key: k, location: at})
	i, known := b.first[k.hash]
	if !known {
		b.first[k.hash] = added
		return
	}
	for b.later[k] = added; b.entries[i].scope.partition != k.scope.partition; i = b.entries[i].nextPartition {
		if b.entries[i].nextPartition == 0 {
			b.entries[i].nextPartition = added
		}
	}
}

func (b *batch) exact(k *key) (int32, bool) {
	i, known := b.first[k.hash]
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
	for i, known := b.first[k.hash]; known; known = i != 0 {
		m.consider(k.scope, b.entries[i].scope, b.entries[i].location)
		i = b.entries[i].nextPartition
	}
}

// index returns the batch as an index in memory.
func (b *batch) index() *index {
	order := make([]*batchEntry, len(b.entries))
	for i := range order {
		order[i] = &b.entries[i]
	}
	slices.SortFunc(order, func(x, y *batchEntry) int {
		if order := bytes.Compare(x.hash[:], y.hash[:]); order != 0 {
			return order
		}
		return x.scope.compare(y.scope)
	})
	encoded := bytes.NewBuffer(make([]byte, 0, 48*len(order)))
	// Writing to memory cannot fail, and what was just written parses.
	_ = writeIndex(encoded, b.extents, len(order), func(yield func(key, location) bool) {
		for _, e := range order {
			yield(e.key, e.location)
		}
	})
	x, _ := parseIndex(encoded.Bytes())
	return x
}
