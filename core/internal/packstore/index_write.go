package packstore

import (
	"bytes"
	"cmp"
	"hash/crc32"
	"io"
	"iter"
	"math/bits"
	"slices"
)

const entriesPerWrite = 1024

// contents is what an index is written from.
type contents struct {
	extents []extent
	// scopes is sorted, and has each once.
	scopes []scope
	count  int
	// hashes yields that of each entry in any order, and entries yields the entries in theirs.
	hashes  iter.Seq[[]byte]
	entries iter.Seq[entry]
}

type entry struct {
	hash []byte
	// scope is a place in the scopes.
	scope uint32
	location
}

// writeMerged writes one index with the entries of several.
func writeMerged(w io.Writer, parts []*index) error {
	var c contents
	for _, part := range parts {
		c.extents, c.count = append(c.extents, part.extents...), c.count+part.count()
	}
	// numbers gives, for each part, the new numbers of its scopes.
	numbers := make([][]uint32, len(parts))
	for p, i := range merge(parts, (*index).scopeCount, func(a, i, b, j int) int { return parts[a].scopeAt(i).compare(parts[b].scopeAt(j)) }) {
		if next := parts[p].scopeAt(i); len(c.scopes) == 0 || c.scopes[len(c.scopes)-1] != next {
			c.scopes = append(c.scopes, next)
		}
		numbers[p] = append(numbers[p], uint32(len(c.scopes)-1))
	}
	c.hashes = func(yield func([]byte) bool) {
		for _, part := range parts {
			for i := range part.count() {
				yield(part.hash(i))
			}
		}
	}
	scopeOf := func(p, i int) uint32 {
		if old := parts[p].scopeNumber(i); old >= 0 && old < len(numbers[p]) {
			return numbers[p][old]
		}
		return uint32(len(c.scopes)) // It stays an entry of no scope.
	}
	compare := func(a, i, b, j int) int {
		if order := bytes.Compare(parts[a].hash(i), parts[b].hash(j)); order != 0 {
			return order
		}
		return cmp.Compare(scopeOf(a, i), scopeOf(b, j))
	}
	c.entries = func(yield func(entry) bool) {
		for p, i := range merge(parts, (*index).count, compare) {
			yield(entry{parts[p].hash(i), scopeOf(p, i), parts[p].location(i)})
		}
	}
	return c.write(w)
}

// merge yields the part and the place of each item of a sorted table that some indexes have,
// in order.
func merge(parts []*index, length func(*index) int, compare func(a, i, b, j int) int) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for next := make([]int, len(parts)); ; {
			least := -1
			for p, part := range parts {
				if next[p] < length(part) && (least < 0 || compare(p, next[p], least, next[least]) < 0) {
					least = p
				}
			}
			if least < 0 || !yield(least, next[least]) {
				return
			}
			next[least]++
		}
	}
}

func (c contents) write(w io.Writer) error {
	fanoutBits := uint32(min(bits.Len(uint(c.count/4)), maxFanoutBits))
	fanout := make([]uint32, 1<<fanoutBits+1)
	for hash := range c.hashes {
		fanout[bucket(hash, fanoutBits)+1]++
	}
	for i := 1; i < len(fanout); i++ {
		fanout[i] += fanout[i-1]
	}
	extents := joinExtents(c.extents)
	data := appendUint32s([]byte(indexMagic), uint32(len(extents)), uint32(len(c.scopes)), uint32(c.count), fanoutBits)
	for _, e := range extents {
		var torn uint32
		if e.torn {
			torn = 1
		}
		data = appendUint32s(data, e.pack, e.start, e.end, torn)
	}
	var (
		checksum uint32
		err      error
	)
	writeFrom := func(size int) {
		if len(data) >= size {
			if checksum = crc32.Update(checksum, castagnoli, data); err == nil {
				_, err = w.Write(data)
			}
			data = data[:0]
		}
	}
	for _, s := range c.scopes {
		data = s.append(data)
		writeFrom(entriesPerWrite * entrySize)
	}
	data = appendUint32s(data, fanout...)
	for e := range c.entries {
		data = appendUint32s(append(data, e.hash...), e.scope, e.pack, e.offset)
		writeFrom(entriesPerWrite * entrySize)
	}
	writeFrom(0)
	data = appendUint32s(data, checksum)
	writeFrom(0)
	return err
}

func appendUint32s(dst []byte, values ...uint32) []byte {
	for _, value := range values {
		dst = le.AppendUint32(dst, value)
	}
	return dst
}

// joinExtents returns extents in order, with those that touch made one.
func joinExtents(extents []extent) []extent {
	var joined []extent
	for _, e := range slices.SortedFunc(slices.Values(extents), func(a, b extent) int {
		return cmp.Or(cmp.Compare(a.pack, b.pack), cmp.Compare(a.start, b.start))
	}) {
		if n := len(joined); n > 0 && joined[n-1].pack == e.pack && joined[n-1].end >= e.start {
			joined[n-1].end, joined[n-1].torn = max(joined[n-1].end, e.end), joined[n-1].torn || e.torn
		} else {
			joined = append(joined, e)
		}
	}
	return joined
}
