package storage

import (
	"context"
	"errors"
)

// RequireContent fails with a *NotFoundError unless every fragment of the content at
// an address is present, and with ErrCorrupt unless each fits its place. It fetches
// only lists, and returns the content's size. It fails with ErrObliterated only if the
// address itself was obliterated.
func RequireContent(ctx context.Context, store Immutable, address Address) (int64, error) {
	return RequireVersion(ctx, store, address, Address{})
}

// RequireVersion is RequireContent for content with an earlier version that has
// passed. Leaves that the two share need only be present.
func RequireVersion(ctx context.Context, store Immutable, address, previous Address) (int64, error) {
	if address.Hash.IsZero() {
		return 0, nil
	}
	if flags, size, err := store.Stat(ctx, address); err != nil || flags&FlagList == 0 {
		return int64(size), err
	}
	content, err := Open(ctx, store, address)
	if err != nil {
		return 0, err
	}
	sizes := map[Hash]uint64{}
	// The same bytes can be a leaf in one context and a list in another.
	if previous.Context == address.Context {
		sizes = leafSizes(ctx, store, previous)
	}
	var leaves []Address
	err = content.Pieces(ctx, func(piece Piece, isList bool) error {
		if isList {
			listed := leaves
			leaves = leaves[:0]
			return Require(ctx, store, listed...)
		}
		leaf := Address{piece.Hash, address.Context}
		if sizes[piece.Hash] == piece.Size {
			leaves = append(leaves, leaf)
			return nil
		}
		flags, size, err := store.Stat(ctx, leaf)
		if err == nil && (size != piece.Size || flags&FlagList != 0) {
			return content.misfit(piece)
		}
		return err
	})
	if gone, is := errors.AsType[*NotFoundError](err); is {
		err = &NotFoundError{Address: gone.Address}
	}
	return content.Size(), err
}

// leafSizes returns the leaves that some content lists, as far as they can be read.
func leafSizes(ctx context.Context, store Immutable, address Address) map[Hash]uint64 {
	sizes := map[Hash]uint64{}
	if address.Hash.IsZero() {
		return sizes
	}
	if flags, _, err := store.Stat(ctx, address); err == nil && flags&FlagList != 0 {
		for _, leaf := range newAlignment(ctx, store, address).leaves {
			sizes[leaf.Hash] = leaf.Size
		}
	}
	return sizes
}
