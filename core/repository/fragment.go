package repository

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/storage"
)

// FragmentCopy is what the local store, or the remote, has at an address.
type FragmentCopy struct {
	Address  storage.Address
	OnRemote bool
	Presence storage.Presence
	// Header is zero unless it is present and sound. Damage is nil unless it is present and not.
	Header storage.Header
	Damage error
	// Healed says that it has just been mended.
	Healed bool
}

// FragmentOptions adjust InspectFragment.
type FragmentOptions struct {
	// Local does not ask the remote, and Remote asks only that.
	Local, Remote bool
	// Recurse goes on to the fragments that a list names.
	Recurse bool
	// Heal mends a copy that is damaged, or that the remote lacks, from the other.
	Heal bool
}

// InspectFragment reads each copy of a fragment and checks its hash. It passes over a remote that
// cannot be reached, unless that is all that it is to ask.
func (r *Repository) InspectFragment(ctx context.Context, address storage.Address, options FragmentOptions, visit func(FragmentCopy)) error {
	var source storage.Immutable
	if !options.Local {
		var err error
		if source, err = r.remote(ctx); err != nil && (options.Remote || !isUnavailable(err)) {
			return err
		} else if err != nil {
			source = nil
			_, _ = r.trySnapshot(ctx) // For its warning.
		}
	}
	isList := false
	look := func(address storage.Address) error {
		for _, onRemote := range []bool{false, true} {
			read := r.store.Check
			if onRemote && source == nil || !onRemote && options.Remote {
				continue
			} else if onRemote {
				read = source.Get
			}
			found := FragmentCopy{Address: address, OnRemote: onRemote, Presence: storage.Present}
			fragment, err := read(ctx, address)
			if options.Heal && (errors.Is(err, storage.ErrCorrupt) || onRemote && errors.Is(err, storage.ErrNotFound)) {
				if found.Healed, err = r.mend(ctx, Fault{Address: address, OnRemote: onRemote}); err != nil {
					return err
				}
				fragment, err = read(ctx, address)
				found.Healed = found.Healed && err == nil
			}
			switch {
			case err == nil:
				found.Header, _ = fragment.Encode()
				isList = isList || fragment.IsList()
			case errors.Is(err, storage.ErrCorrupt):
				found.Damage = err
			case errors.Is(err, storage.ErrObliterated):
				found.Presence = storage.Obliterated
			case !errors.Is(err, storage.ErrNotFound):
				return err
			case onRemote:
				presence, err := source.Query(ctx, []storage.Address{address})
				if err != nil {
					return err
				}
				found.Presence = min(presence[0], storage.InOtherContext)
			default:
				found.Presence = storage.Absent
			}
			visit(found)
		}
		return nil
	}
	if err := look(address); err != nil || !options.Recurse || !isList {
		return err
	}
	content, err := storage.Open(ctx, r.store.Streaming(), address)
	if err != nil {
		return err
	}
	return content.Pieces(ctx, func(piece storage.Piece, _ bool) error {
		if piece.Hash == address.Hash {
			return nil
		}
		return look(storage.Address{Hash: piece.Hash, Context: address.Context})
	})
}
