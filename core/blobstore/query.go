package blobstore

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Extent says how much of some content one side holds.
type Extent uint8

// The extents.
const (
	Absent Extent = iota
	// Partial content lacks some fragments, as after a cached read of a range.
	Partial
	Whole
)

func (e Extent) String() string { return [...]string{"absent", "partial", "whole"}[e] }

// Presence is the answer to a query. Remote is Absent if the store has none.
type Presence struct {
	Local, Remote Extent
	// Size is 0 if both are Absent.
	Size int64
}

// Query says how much of some content is here, and on the remote. It reads only lists of fragments.
func (p *Partition) Query(ctx context.Context, address storage.Address) (Presence, error) {
	return within(ctx, p, func() (found Presence, err error) {
		if found.Local, found.Size, err = extentAt(ctx, p.local, address); err != nil || !p.store.hasRemote() {
			return found, err
		}
		far, err := p.far(ctx)
		if err != nil {
			return found, err
		}
		extent, size, err := extentAt(ctx, far, address)
		return Presence{found.Local, extent, max(found.Size, size)}, err
	})
}

func extentAt(ctx context.Context, at side, address storage.Address) (Extent, int64, error) {
	if address.Hash.IsZero() {
		return Whole, 0, nil
	}
	flags, size, err := at.Stat(ctx, address)
	if errors.Is(err, storage.ErrNotFound) {
		return Absent, 0, nil
	} else if err == nil && flags&storage.FlagList != 0 {
		err = requireWhole(ctx, at, address)
	}
	if errors.Is(err, storage.ErrNotFound) {
		return Partial, int64(size), nil
	} else if err != nil {
		return Absent, 0, err
	}
	return Whole, int64(size), nil
}

// requireWhole is storage.RequireContent in few round trips, for content that need not be checked.
func requireWhole(ctx context.Context, at side, address storage.Address) error {
	pieces, err := piecesOf(ctx, at, address)
	if err != nil {
		return err
	}
	addresses := make([]storage.Address, len(pieces))
	for i, piece := range pieces {
		addresses[i] = storage.Address{Hash: piece.Hash, Context: address.Context}
	}
	return storage.Require(ctx, at, addresses...)
}

// Metadata describes the fragment at an address.
type Metadata struct {
	// Size is that of all the content.
	Size int64
	// IsList says that the fragment lists others, which hold the content.
	IsList bool
	// PayloadSize and Compression are those of the fragment as it travels. See storage.Header.
	PayloadSize int
	Compression string
	// IsLocal says that the remote was not needed.
	IsLocal bool
}

// Stat describes content, and fetches none of it. It fails with storage.ErrNotFound if neither
// the store nor its remote has the first fragment.
func (p *Partition) Stat(ctx context.Context, address storage.Address) (Metadata, error) {
	return within(ctx, p, func() (_ Metadata, err error) {
		var header storage.Header
		if !address.Hash.IsZero() {
			header, err = p.local.Describe(ctx, address)
		}
		isLocal := err == nil
		if p.mayBeRemote(err) {
			var far side
			if far, err = p.far(ctx); err == nil {
				header, err = far.Describe(ctx, address)
			}
		}
		if err != nil {
			return Metadata{}, err
		}
		return Metadata{int64(header.ContentSize), header.Flags&storage.FlagList != 0, int(header.PayloadSize), header.Compression(), isLocal}, nil
	})
}
