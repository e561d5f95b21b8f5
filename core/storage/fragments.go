package storage

import "context"

// readAhead is how much content is asked for beyond what is being read.
const readAhead = 16 << 20

// Prefetcher is a store that is slow to answer, and so gains from being told what
// will be read next.
type Prefetcher interface {
	// Prefetch starts to fetch fragments, and returns without waiting for them.
	Prefetch(ctx context.Context, addresses ...Address)
}

// Prefetch tells a store, if it is a Prefetcher, that fragments are about to be read.
func Prefetch(ctx context.Context, store Immutable, addresses ...Address) {
	if p, ok := store.(Prefetcher); ok {
		p.Prefetch(ctx, addresses...)
	}
}

// Children returns the pieces that a list names, and none for a leaf.
func (f Fragment) Children() (pieces []Piece) {
	if entries := list(f.data); f.IsList() {
		for i := range entries.count() {
			pieces = append(pieces, entries.piece(i, f.contentSize))
		}
	}
	return pieces
}

// Fragments calls visit for every fragment of the content, each list after its
// children. similar is its counterpart in previous, an earlier version of the
// content; it is the fragment's own hash if previous has that leaf too.
func (c *Content) Fragments(ctx context.Context, previous Address, visit func(address Address, similar Hash) error) error {
	if !c.root.IsList() {
		return c.Pieces(ctx, func(piece Piece, _ bool) error { return visit(Address{piece.Hash, c.context}, previous.Hash) })
	}
	earlier := newAlignment(ctx, c.store, previous)
	return c.Pieces(ctx, func(piece Piece, isList bool) error {
		similar := previous.Hash
		if !isList {
			if similar = earlier.counterpart(piece); earlier.has(piece) {
				similar = piece.Hash
			}
		}
		return visit(Address{piece.Hash, c.context}, similar)
	})
}

// Leaves returns the leaves of some content, having read only its lists. It tells
// lists from leaves by their size, so unlike Pieces it must not be used to validate.
// With an error it returns those that came before.
func Leaves(ctx context.Context, store Immutable, address Address) ([]Piece, error) {
	content, err := Open(ctx, store, address)
	if err != nil || content.Size() == 0 {
		return nil, err
	}
	return content.appendLeaves(ctx, nil, content.root, 0, 0)
}

func (c *Content) appendLeaves(ctx context.Context, leaves []Piece, fragment Fragment, offset uint64, depth int) (_ []Piece, err error) {
	if !fragment.IsList() {
		return append(leaves, Piece{fragment.hash, offset, fragment.contentSize}), nil
	}
	entries := list(fragment.data)
	nested := entries.piece(0, fragment.contentSize).Size > MaxFragmentSize
	for i := 0; i < entries.count() && err == nil; i++ {
		piece := entries.piece(i, fragment.contentSize)
		if !nested {
			leaves = append(leaves, piece)
		} else if child, failure := c.child(ctx, piece, depth); failure != nil {
			err = failure
		} else {
			leaves, err = c.appendLeaves(ctx, leaves, child, piece.Offset, depth+1)
		}
	}
	return leaves, err
}

// Outermost returns the hashes of those of some fragments that no list among them names, and
// whether any was left out. One that cannot be read counts as a leaf.
func Outermost(ctx context.Context, store Immutable, addresses []Address) (outermost []Hash, hasChunks bool) {
	chunks := map[Hash]bool{}
	for _, address := range addresses {
		if flags, _, _ := store.Stat(ctx, address); flags&FlagList != 0 {
			list, _ := store.Get(ctx, address)
			for _, piece := range list.Children() {
				chunks[piece.Hash] = true
			}
		}
	}
	for _, address := range addresses {
		if !chunks[address.Hash] {
			outermost = append(outermost, address.Hash)
		}
	}
	return outermost, len(chunks) > 0
}
