package storage

import (
	"context"
	"encoding/binary"
	"math"
	"sort"
)

const (
	listEntrySize  = 40
	minListSize    = 2 * listEntrySize
	maxListEntries = MaxFragmentSize / listEntrySize
	maxListDepth   = 8
)

// list is the payload of a fragment list.
type list []byte

// Piece is a part of some content: the fragment that holds or lists it, and its place.
type Piece struct {
	Hash         Hash
	Offset, Size uint64
}

func (l list) count() int { return len(l) / listEntrySize }

func (l list) hash(i int) Hash { return Hash(l[i*listEntrySize:]) }

func (l list) offset(i int) uint64 { return binary.LittleEndian.Uint64(l[i*listEntrySize+32:]) }

// piece returns entry i of a list that spans size bytes.
func (l list) piece(i int, size uint64) Piece {
	end := l.offset(0) + size
	if i+1 < l.count() {
		end = l.offset(i + 1)
	}
	return Piece{l.hash(i), l.offset(i), end - l.offset(i)}
}

// find returns the entry that holds an offset, or the first if the offset lies before it.
func (l list) find(offset uint64) int {
	return max(0, sort.Search(l.count(), func(i int) bool { return l.offset(i) > offset })-1)
}

func (l list) check(size uint64) error {
	if len(l)%listEntrySize != 0 || l.count() < 2 {
		return Corruptf("a fragment list of %d bytes does not hold two or more whole entries", len(l))
	}
	first := l.offset(0)
	if size < uint64(len(l)) || size > math.MaxInt64 || first > math.MaxInt64-size {
		return Corruptf("a fragment list spans %d bytes from offset %d", size, first)
	}
	for i := range l.count() {
		if l.hash(i).IsZero() || i > 0 && l.offset(i) <= l.offset(i-1) || l.offset(i)-first >= size {
			return Corruptf("entry %d of a fragment list is empty or out of order", i)
		}
	}
	return nil
}

// writeLists stores the lists that join pieces into one content, and returns the top one.
func writeLists(ctx context.Context, store Immutable, pieces []Piece, options WriteOptions) (Hash, error) {
	for len(pieces) > 1 {
		var lists []Piece
		for len(pieces) > 0 {
			n := min(len(pieces), maxListEntries)
			for tooFewToList(pieces[n:]) {
				n--
			}
			joined, err := writeList(ctx, store, pieces[:n], options)
			if err != nil {
				return Hash{}, err
			}
			lists, pieces = append(lists, joined), pieces[n:]
		}
		pieces = lists
	}
	return pieces[0].Hash, nil
}

// tooFewToList reports whether pieces would make an invalid list: one of a single
// entry, or one that is longer than its content.
func tooFewToList(pieces []Piece) bool {
	return len(pieces) == 1 || len(pieces) == 2 && pieces[0].Size+pieces[1].Size < minListSize
}

func writeList(ctx context.Context, store Immutable, pieces []Piece, options WriteOptions) (Piece, error) {
	data := make([]byte, 0, len(pieces)*listEntrySize)
	var size uint64
	for _, piece := range pieces {
		data = binary.LittleEndian.AppendUint64(append(data, piece.Hash[:]...), piece.Offset)
		size += piece.Size
	}
	fragment, err := NewFragment(data, options.Flags|FlagList, size)
	if err != nil {
		return Piece{}, err
	}
	return Piece{fragment.hash, pieces[0].Offset, size}, store.Put(ctx, fragment, options.Context, options.Previous.Hash)
}
