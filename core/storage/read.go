package storage

import (
	"bytes"
	"context"
	"fmt"
	"io"
)

// Content is stored content of any size, open for reading. Fragments are fetched
// as they are needed. It is safe for concurrent use.
type Content struct {
	store   Immutable
	context ID
	root    Fragment
}

// Open fetches the first fragment of the content at an address.
func Open(ctx context.Context, store Immutable, address Address) (*Content, error) {
	content := &Content{store: store, context: address.Context}
	if address.Hash.IsZero() {
		return content, nil
	}
	var err error
	if content.root, err = store.Get(ctx, address); err != nil {
		return nil, err
	}
	if content.root.IsList() && list(content.root.data).offset(0) != 0 {
		return nil, Corruptf("fragment list %s does not start at offset 0", address)
	}
	return content, nil
}

// ReadAll returns the content at an address, which must be at most limit bytes
// long. The result may be shared, and must not be changed.
func ReadAll(ctx context.Context, store Immutable, address Address, limit int) ([]byte, error) {
	content, err := Open(ctx, store, address)
	if err != nil {
		return nil, err
	}
	if content.Size() > int64(limit) {
		return nil, Corruptf("%s holds %d bytes where at most %d are allowed", address, content.Size(), limit)
	}
	if !content.root.IsList() {
		return content.root.data, nil
	}
	whole := bytes.NewBuffer(make([]byte, 0, content.Size()))
	if err := content.WriteRange(ctx, whole, 0, content.Size()); err != nil {
		return nil, err
	}
	return whole.Bytes(), nil
}

// Size returns the length of the content.
func (c *Content) Size() int64 { return int64(c.root.contentSize) }

// WriteRange writes length bytes from offset to w, fetching only the fragments
// that hold them.
func (c *Content) WriteRange(ctx context.Context, w io.Writer, offset, length int64) error {
	if offset < 0 || length < 0 || length > c.Size()-offset {
		return fmt.Errorf("%d bytes at offset %d lie outside content of %d bytes", length, offset, c.Size())
	}
	if length == 0 {
		return nil
	}
	return c.writeRange(ctx, w, c.root, 0, uint64(offset), uint64(offset+length), 0)
}

// writeRange writes the part of [from, to) held by a fragment that starts at start.
func (c *Content) writeRange(ctx context.Context, w io.Writer, fragment Fragment, start, from, to uint64, depth int) error {
	if !fragment.IsList() {
		_, err := w.Write(fragment.data[max(from, start)-start : min(to-start, fragment.contentSize)])
		return err
	}
	entries := list(fragment.data)
	for i, asked := entries.find(from), entries.find(from); i < entries.count() && entries.offset(i) < to; i++ {
		piece := entries.piece(i, fragment.contentSize)
		for ; asked < entries.count() && entries.offset(asked) < min(to, piece.Offset+readAhead); asked++ {
			Prefetch(ctx, c.store, Address{entries.hash(asked), c.context})
		}
		child, err := c.child(ctx, piece, depth)
		if err != nil {
			return err
		}
		if err := c.writeRange(ctx, w, child, piece.Offset, from, to, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// child fetches the fragment of a list entry and checks that it fits there.
func (c *Content) child(ctx context.Context, piece Piece, depth int) (Fragment, error) {
	if err := c.mayDescend(ctx, depth); err != nil {
		return Fragment{}, err
	}
	child, err := c.store.Get(ctx, Address{piece.Hash, c.context})
	if err != nil {
		return Fragment{}, err
	}
	if child.contentSize != piece.Size || child.IsList() && list(child.data).offset(0) != piece.Offset {
		return Fragment{}, c.misfit(piece)
	}
	return child, nil
}

func (c *Content) mayDescend(ctx context.Context, depth int) error {
	if depth >= maxListDepth {
		return Corruptf("fragment list %s is nested more than %d deep", c.root.hash, maxListDepth)
	}
	return ctx.Err()
}

func (c *Content) misfit(piece Piece) error {
	return Corruptf("fragment %s does not fill its place in %s", piece.Hash, c.root.hash)
}

// Pieces calls visit for every fragment of the content, each list after its
// children. It fetches only the lists, and asks about only the first child of each:
// the children of one list are all leaves or all lists.
func (c *Content) Pieces(ctx context.Context, visit func(piece Piece, isList bool) error) error {
	switch {
	case c.Size() == 0:
		return nil
	case !c.root.IsList():
		return visit(Piece{c.root.hash, 0, c.root.contentSize}, false)
	}
	return c.pieces(ctx, c.root, 0, visit)
}

func (c *Content) pieces(ctx context.Context, parent Fragment, depth int, visit func(Piece, bool) error) error {
	if err := c.mayDescend(ctx, depth); err != nil {
		return err
	}
	entries := list(parent.data)
	flags, _, err := c.store.Stat(ctx, Address{entries.hash(0), c.context})
	for i := 0; err == nil && i < entries.count(); i++ {
		if piece := entries.piece(i, parent.contentSize); flags&FlagList == 0 {
			err = visit(piece, false)
		} else {
			err = c.innerPieces(ctx, piece, depth, visit)
		}
	}
	if err != nil {
		return err
	}
	return visit(Piece{parent.hash, entries.offset(0), parent.contentSize}, true)
}

func (c *Content) innerPieces(ctx context.Context, piece Piece, depth int, visit func(Piece, bool) error) error {
	child, err := c.child(ctx, piece, depth)
	if err != nil {
		return err
	}
	if !child.IsList() {
		return c.misfit(piece)
	}
	return c.pieces(ctx, child, depth+1, visit)
}
