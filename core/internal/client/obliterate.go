package client

import (
	"context"
	"errors"
	"slices"

	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/internal/reach"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// obliterateInSteps uses the one call that Epic's server has. That takes all the chunks of a
// list with it, whatever other versions of the file have them too.
func (o opened) obliterateInSteps(ctx context.Context, what remote.Obliteration) (done remote.Obliterated, err error) {
	snapshot, err := o.Snapshot(ctx)
	if err != nil {
		return done, err
	}
	versions := []storage.Address{what.Address}
	var others []storage.Address
	if flags, _, _ := o.Stat(ctx, what.Address); what.AllVersions || flags&storage.FlagList != 0 {
		if others, err = reach.Versions(ctx, o, snapshot, what.Address.Context); err != nil {
			return done, err
		}
		others = slices.DeleteFunc(others, func(address storage.Address) bool { return address == what.Address })
	}
	if what.AllVersions {
		versions, others = append(versions, others...), nil
	}
	var doomed []storage.Address
	index := digest.Open(o, snapshot.Metadata)
	for _, version := range versions {
		_, size, err := o.Stat(ctx, version)
		if err == nil {
			done.Versions, done.Bytes = done.Versions+1, done.Bytes+size
		}
		own, failure := o.unshared(ctx, version, others)
		copies, unread := index.OwnCopies(ctx, version.Hash)
		if err := errors.Join(ignoreMissing(err), failure, unread); err != nil {
			return done, err
		}
		doomed = slices.Concat(doomed, own, copies)
	}
	if what.DryRun {
		return done, nil
	}
	for _, address := range doomed {
		if err := ignoreMissing(o.r.obliterate(ctx, address)); err != nil {
			return done, err
		}
	}
	return done, nil
}

// unshared returns a version itself or, if others have some of its chunks, the rest of those.
func (o opened) unshared(ctx context.Context, version storage.Address, others []storage.Address) (own []storage.Address, err error) {
	needed := map[storage.Hash]bool{}
	for _, other := range others {
		leaves, err := storage.Leaves(ctx, o, other)
		if err = ignoreMissing(err); err != nil {
			return nil, err
		}
		for _, leaf := range leaves {
			needed[leaf.Hash] = true
		}
	}
	var leaves []storage.Piece
	if len(needed) > 0 {
		leaves, err = storage.Leaves(ctx, o, version)
	}
	for _, leaf := range leaves {
		if !needed[leaf.Hash] {
			own = append(own, storage.Address{Hash: leaf.Hash, Context: version.Context})
		}
	}
	if len(own) == len(leaves) {
		own = []storage.Address{version}
	}
	return own, ignoreMissing(err)
}

func ignoreMissing(err error) error {
	if errors.Is(err, storage.ErrNotFound) {
		return nil
	}
	return err
}

func (r *repository) obliterate(ctx context.Context, address storage.Address) error {
	return r.request(ctx, address, func() error {
		_, err := pb.NewAdminServiceClient(r.server.repositories).Obliterate(r.named(ctx), &pb.ObliterateRequest{Address: wire.AddressMessage(address)})
		return err
	})
}
