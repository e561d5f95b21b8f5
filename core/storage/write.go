package storage

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"sort"
)

// WriteOptions say how content is stored. The zero value suits most content.
type WriteOptions struct {
	Context  ID
	Flags    Flags
	Chunking Chunking
	// Previous is an earlier version of the content, if there is one. However it was cut, it
	// does not change the result, but saves time and lets the store keep only the difference.
	Previous Address
	// PreviousIsWhole vouches that all of Previous is stored, if perhaps not within
	// reach. Leaves that it shares with the content, in one context, are not put again.
	PreviousIsWhole bool
}

// WriteBytes stores data, which must not change afterwards, and returns its hash.
func WriteBytes(ctx context.Context, store Immutable, data []byte, options WriteOptions) (Hash, error) {
	if len(data) == 0 {
		return Hash{}, nil
	}
	if len(data) > options.Chunking.uncutSize() {
		return writeLeaves(ctx, store, &splitter{chunking: options.Chunking, unread: data, ended: true}, options)
	}
	fragment, err := NewFragment(data, options.Flags, uint64(len(data)))
	if err != nil {
		return Hash{}, err
	}
	return fragment.hash, store.Put(ctx, fragment, options.Context, options.Previous.Hash)
}

// Write stores all that source yields and returns its hash. It holds about 1 MiB
// of the content at a time, and 48 bytes for each leaf.
func Write(ctx context.Context, store Immutable, source io.Reader, options WriteOptions) (Hash, error) {
	leaves := &splitter{chunking: options.Chunking, source: source, buffer: splitBuffers.Get().(*splitBuffer)}
	defer splitBuffers.Put(leaves.buffer)
	if err := leaves.fill(); err != nil {
		return Hash{}, err
	}
	if len(leaves.unread) <= options.Chunking.uncutSize() {
		return WriteBytes(ctx, store, bytes.Clone(leaves.unread), options)
	}
	return writeLeaves(ctx, store, leaves, options)
}

// HashOf returns the hash that Write would give some content by default, and stores nothing.
func HashOf(ctx context.Context, source io.Reader) (Hash, error) {
	return LoreChunking().HashOf(ctx, source)
}

// HashOf is the package's HashOf for content that is cut in this way.
func (c Chunking) HashOf(ctx context.Context, source io.Reader) (Hash, error) {
	return Write(ctx, discard{}, source, WriteOptions{Chunking: c})
}

// discard is a store that keeps nothing. It has only the method that writing calls.
type discard struct{ Immutable }

func (discard) Put(context.Context, Fragment, ID, Hash) error { return nil }

func writeLeaves(ctx context.Context, store Immutable, leaves *splitter, options WriteOptions) (Hash, error) {
	if options.Flags&^(FlagCachePriority|FlagRevisionState) != 0 {
		return Hash{}, Corruptf("fragment flags %#x are not allowed", options.Flags)
	}
	previous := newAlignment(ctx, store, options.Previous)
	var pieces []Piece
	for offset := uint64(0); ; {
		if err := ctx.Err(); err != nil {
			return Hash{}, err
		}
		leaf, hash, err := leaves.next(previous.expected(offset))
		if err != nil {
			return Hash{}, err
		}
		if leaf == nil {
			return writeLists(ctx, store, pieces, options)
		}
		piece := Piece{hash, offset, uint64(len(leaf))}
		similar := previous.counterpart(piece)
		if !options.PreviousIsWhole || options.Previous.Context != options.Context || !previous.has(piece) {
			fragment := Fragment{hash: hash, flags: options.Flags, contentSize: piece.Size, data: bytes.Clone(leaf)}
			if err := store.Put(ctx, fragment, options.Context, similar); err != nil {
				return Hash{}, err
			}
		}
		pieces, offset = append(pieces, piece), offset+piece.Size
	}
}

// alignment pairs new leaves with the leaves of an earlier version.
type alignment struct {
	leaves  []Piece
	offsets map[Hash]uint64
	// shift is how far the last unchanged leaf has moved.
	shift int64
}

func newAlignment(ctx context.Context, store Immutable, previous Address) *alignment {
	a := &alignment{offsets: map[Hash]uint64{}}
	// The earlier version is only a hint, so whatever of it is unreadable is left out.
	a.leaves, _ = Leaves(ctx, store, previous)
	for _, leaf := range a.leaves {
		a.offsets[leaf.Hash] = leaf.Offset
	}
	return a
}

func (a *alignment) has(piece Piece) bool {
	_, unchanged := a.offsets[piece.Hash]
	return unchanged
}

// expected returns the earlier leaf that starts at an offset of the new content, if that goes
// on as it did, or zero.
func (a *alignment) expected(offset uint64) Piece {
	i, found := sort.Find(len(a.leaves), func(i int) int { return cmp.Compare(int64(offset)-a.shift, int64(a.leaves[i].Offset)) })
	if !found {
		return Piece{}
	}
	return a.leaves[i]
}

// counterpart returns the earlier leaf that held the middle of a new one.
func (a *alignment) counterpart(piece Piece) Hash {
	if offset, unchanged := a.offsets[piece.Hash]; unchanged {
		a.shift = int64(piece.Offset) - int64(offset)
		return Hash{}
	}
	middle := int64(piece.Offset+piece.Size/2) - a.shift
	after := sort.Search(len(a.leaves), func(i int) bool { return int64(a.leaves[i].Offset) > middle })
	if after == 0 {
		return Hash{}
	}
	return a.leaves[after-1].Hash
}

// CopyContent files all fragments of some content under another context as well.
func CopyContent(ctx context.Context, store Immutable, from Address, to ID) error {
	if from.Context == to {
		return nil
	}
	content, err := Open(ctx, store, from)
	if err != nil {
		return err
	}
	return content.Pieces(ctx, func(piece Piece, _ bool) error {
		return store.Copy(ctx, Address{piece.Hash, from.Context}, to)
	})
}
