package reach

import (
	"context"
	"errors"
	"slices"

	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// IsDamage reports whether an error is about what is stored, rather than about reaching it.
func IsDamage(err error) bool {
	return errors.Is(err, storage.ErrCorrupt) || errors.Is(err, storage.ErrNotFound) || errors.Is(err, storage.ErrUnsupported)
}

// IgnoreDamage is a Walk's Failed.
func IgnoreDamage(_ storage.Hash, err error) error {
	if IsDamage(err) {
		return nil
	}
	return err
}

// Verify implements remote.Keeper's on any store.
func Verify(ctx context.Context, store storage.Immutable, s *remote.Snapshot, deep bool, report progress.Func) (remote.Verified, error) {
	v := &verifier{Immutable: store, deep: deep, seen: map[storage.Address]bool{}, faulty: map[storage.Address]bool{}}
	w := Walk{Store: v, Content: v.content, Failed: v.failed, Progress: report}
	err := w.Snapshot(ctx, s)
	if errors.Is(err, errEnough) {
		err = nil
	}
	v.Revisions, v.Fragments = w.Revisions, len(v.seen)
	return v.Verified, err
}

var (
	errNoted  = storage.Corruptf("a fault has been noted")
	errEnough = errors.New("too many faults")
)

// verifier is a store that notes each fragment that cannot be read through it.
type verifier struct {
	storage.Immutable
	remote.Verified
	deep         bool
	seen, faulty map[storage.Address]bool
	// place is that of the next fault.
	place remote.Fault
}

func (v *verifier) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	fragment, err := v.Immutable.Get(ctx, address)
	return fragment, v.note(address, err)
}

func (v *verifier) note(address storage.Address, err error) error {
	if !IsDamage(err) || errors.Is(err, errNoted) {
		return err
	}
	if address.Hash.IsZero() || !v.faulty[address] {
		fault := v.place
		fault.Address, fault.Problem = address, err.Error()
		v.Faults, v.faulty[address] = append(v.Faults, fault), true
	}
	if len(v.Faults) >= remote.MaxFaults {
		return errEnough
	}
	return errNoted
}

func (v *verifier) failed(in storage.Hash, err error) error {
	if last := len(v.Faults) - 1; last >= 0 && v.Faults[last].Address.Hash == in {
		v.Faults[last].Revision = in
	}
	v.place = remote.Fault{Revision: in}
	return IgnoreDamage(in, v.note(storage.Address{}, err))
}

func (v *verifier) content(ctx context.Context, in storage.Hash, part revision.Part) error {
	if v.seen[part.Address] {
		return nil
	}
	v.place = remote.Fault{Revision: in, Content: part.Address, Path: part.Path}
	defer func() { v.place = remote.Fault{} }()
	v.seen[part.Address] = true
	flags, size, err := v.Stat(ctx, part.Address)
	switch {
	case errors.Is(err, storage.ErrObliterated):
		v.Obliterated++
		return nil
	case err != nil:
		err = v.note(part.Address, err)
	case part.Kind == revision.FileParts && size != part.Size:
		err = v.note(storage.Address{}, storage.Corruptf("it is listed with %d bytes but holds %d", part.Size, size))
	case flags&storage.FlagList != 0:
		err = v.leaves(ctx, part.Address)
	case v.deep || part.Kind != revision.FileParts:
		_, err = v.Get(ctx, part.Address)
	}
	return IgnoreDamage(in, v.note(storage.Address{}, err))
}

func (v *verifier) leaves(ctx context.Context, list storage.Address) error {
	pieces, listErr := storage.Leaves(ctx, v, list)
	var fresh []storage.Address
	for _, piece := range pieces {
		if address := (storage.Address{Hash: piece.Hash, Context: list.Context}); !v.seen[address] {
			fresh, v.seen[address] = append(fresh, address), true
		}
	}
	for batch := range slices.Chunk(fresh, 256) {
		found, err := v.Query(ctx, batch)
		if v.deep {
			storage.Prefetch(ctx, v.Immutable, batch...)
		}
		for i, presence := range found {
			if presence != storage.Present {
				err = v.note(batch[i], &storage.NotFoundError{Address: batch[i]})
			} else if v.deep {
				_, err = v.Get(ctx, batch[i])
			}
			if err = IgnoreDamage(storage.Hash{}, err); err != nil {
				break
			}
		}
		if err != nil {
			return err
		}
	}
	return listErr
}
