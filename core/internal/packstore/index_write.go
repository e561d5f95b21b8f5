package packstore

import (
	"bytes"
	"cmp"
	"hash/crc32"
	"io"
	"math/bits"
	"slices"

	"github.com/lorebridge/lorebridge/core/storage"
)

const entriesPerWrite = 1024

// writeMerged writes one index with the entries of several.
func writeMerged(w io.Writer, parts []*index) error {
	var extents []extent
	total := 0
	for _, part := range parts {
		extents, total = append(extents, part.extents...), total+part.count()
	}
	return writeIndex(w, extents, total, func(yield func(key, location) bool) {
		next := make([]int, len(parts))
		before := func(a, b int) bool {
			if order := bytes.Compare(parts[a].hash(next[a]), parts[b].hash(next[b])); order != 0 {
				return order < 0
			}
			return parts[a].scope(next[a]).compare(parts[b].scope(next[b])) < 0
		}
		for range total {
			least := -1
			for p, part := range parts {
				if next[p] < part.count() && (least < 0 || before(p, least)) {
					least = p
				}
			}
			part, i := parts[least], next[least]
			yield(key{storage.Hash(part.hash(i)), part.scope(i)}, part.location(i))
			next[least]++
		}
	})
}

// writeIndex encodes count entries, which sorted yields in order each time it is called.
func writeIndex(w io.Writer, extents []extent, count int, sorted func(yield func(key, location) bool)) error {
	fanoutBits := uint32(min(bits.Len(uint(count/4)), maxFanoutBits))
	fanout := make([]uint32, 1<<fanoutBits+1)
	numbers := map[scope]uint32{}
	var (
		scopes []scope
		last   scope
	)
	for k := range sorted {
		fanout[bucket(k.hash[:], fanoutBits)+1]++
		if len(scopes) > 0 && k.scope == last {
			continue
		}
		if _, known := numbers[k.scope]; !known {
			numbers[k.scope], scopes = 0, append(scopes, k.scope)
		}
		last = k.scope
	}
	slices.SortFunc(scopes, scope.compare)
	extents = joinExtents(extents)

	head := appendUint32s([]byte(indexMagic), uint32(len(extents)), uint32(len(scopes)), uint32(count), fanoutBits)
	for _, e := range extents {
		var torn uint32
		if e.torn {
			torn = 1
		}
		head = appendUint32s(head, e.pack, e.start, e.end, torn)
	}
	for number, s := range scopes {
		numbers[s] = uint32(number)
		head = s.append(head)
	}
	for i := 1; i < len(fanout); i++ {
		fanout[i] += fanout[i-1]
	}

	checksum := crc32.New(castagnoli)
	out := io.MultiWriter(w, checksum)
	_, err := out.Write(appendUint32s(head, fanout...))
	entries, number := make([]byte, 0, min(count, entriesPerWrite)*entrySize), numbers[last]
	for k, at := range sorted {
		if k.scope != last {
			last, number = k.scope, numbers[k.scope]
		}
		entries = appendUint32s(append(entries, k.hash[:]...), number, at.pack, at.offset)
		if count--; count == 0 || len(entries) == cap(entries) {
			if err == nil {
				_, err = out.Write(entries)
			}
			entries = entries[:0]
		}
	}
	if err == nil {
		_, err = w.Write(appendUint32s(nil, checksum.Sum32()))
	}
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
