package server

import (
	"context"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (bulkService) Footing(request *pb.FootingRequest, stream pb.BulkService_FootingServer) error {
	ctx := stream.Context()
	v, err := enter(ctx, access.Read)
	if err != nil {
		return err
	}
	paths := request.GetPaths()
	if len(paths) > wire.MaxFootingPaths {
		return invalidf("a request holds at most %d paths", wire.MaxFootingPaths)
	}
	out := newSender(ctx, v, func(batch []byte) error { return stream.Send(&pb.Fragments{Fragments: batch}) })
	// The client meets any failure itself when it reads on.
	if state, err := revision.Load(ctx, echo{v, out}, wire.Hash(request.GetRevision())); err == nil {
		_ = state.ReadFooting(ctx, paths)
	}
	return out.flush()
}

// echo is a store that sends whatever is read from it.
type echo struct {
	storage.Immutable
	out *sender
}

func (e echo) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	if e.out.fragment(address, storage.Hash{}); e.out.err != nil {
		return storage.Fragment{}, e.out.err
	}
	return e.Immutable.Get(ctx, address)
}
