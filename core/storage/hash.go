package storage

import (
	"bytes"
	"math/bits"

	"lukechampine.com/blake3"
	"lukechampine.com/blake3/guts"
)

// BLAKE3 hashes a tree of 1 KiB chunks, and its vector code takes 16 at a time at most.
const (
	widestSpan = guts.MaxSIMD * guts.ChunkSize
	// keptSpan is the unit in which a payload is hashed again. Half of it takes as long.
	keptSpan = 8 * guts.ChunkSize
)

// subtree is the chaining value of a span of chunks.
type subtree = [8]uint32

// Sum returns the hash of data.
func Sum(data []byte) Hash {
	if len(data) <= widestSpan || len(data) > MaxFragmentSize {
		return blake3.Sum256(data)
	}
	// The library would start goroutines for this, which costs more than it saves when
	// every processor has a fragment of its own.
	var room [MaxFragmentSize / widestSpan]subtree
	subtrees := room[:0]
	for at := 0; at < len(data); at += widestSpan {
		subtrees = append(subtrees, hashSpan(data, at, widestSpan))
	}
	return rootOf(subtrees)
}

// sumRevised returns the hash of more than one span of data, with its subtrees. It takes
// over those of an earlier payload wherever the two agree.
func sumRevised(data, earlier []byte, known []subtree) (Hash, []subtree) {
	subtrees := make([]subtree, (len(data)+keptSpan-1)/keptSpan)
	span := func(data []byte, i int) []byte { return data[i*keptSpan : min((i+1)*keptSpan, len(data))] }
	for i := range subtrees {
		if i < len(known) && bytes.Equal(span(data, i), span(earlier, i)) {
			subtrees[i] = known[i]
		} else {
			subtrees[i] = hashSpan(data, i*keptSpan, keptSpan)
		}
	}
	return rootOf(subtrees), subtrees
}

func hashSpan(data []byte, at, size int) subtree {
	return guts.ChainingValue(guts.CompressSlice(data[at:min(at+size, len(data))], &guts.IV, uint64(at/guts.ChunkSize), 0))
}

func rootOf(subtrees []subtree) Hash {
	root := join(subtrees)
	root.Flags |= guts.FlagRoot
	output := guts.WordsToBytes(guts.CompressNode(root))
	return Hash(output[:])
}

// join returns the parent of two or more subtrees. Its left side is the largest whole tree.
func join(subtrees []subtree) guts.Node {
	reduce := func(side []subtree) subtree {
		if len(side) == 1 {
			return side[0]
		}
		return guts.ChainingValue(join(side))
	}
	left := 1 << (bits.Len(uint(len(subtrees)-1)) - 1)
	return guts.ParentNode(reduce(subtrees[:left]), reduce(subtrees[left:]), &guts.IV, 0)
}
