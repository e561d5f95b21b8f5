package server

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

type revisionService struct{ pb.UnsafeRevisionServiceServer }

func (v *visit) branchReply(ctx context.Context, id storage.ID) (*pb.BranchReply, error) {
	branch, err := v.Branch(ctx, id)
	return &pb.BranchReply{Branch: wire.BranchMessage(branch)}, err
}

func (v *visit) updateBranch(ctx context.Context, change remote.BranchUpdate) error {
	return v.update(ctx, remote.Update{Branches: []remote.BranchUpdate{change}})
}

func (revisionService) BranchCreate(ctx context.Context, request *pb.BranchCreateRequest) (*pb.BranchReply, error) {
	v, err := enter(ctx, access.Write)
	if err != nil {
		return nil, err
	}
	id := wire.ID(request.GetId())
	if err := v.updateBranch(ctx, remote.BranchUpdate{ID: id, Create: wire.NewBranch(request)}); err != nil {
		return nil, err
	}
	return v.branchReply(ctx, id)
}

func (revisionService) BranchDelete(ctx context.Context, request *pb.ById) (*pb.BranchReply, error) {
	v, err := enter(ctx, access.Write)
	if err != nil {
		return nil, err
	}
	id := wire.ID(request.GetId())
	err = v.updateBranch(ctx, remote.BranchUpdate{ID: id, Archive: true})
	if errors.Is(err, remote.ErrProtected) || errors.Is(err, remote.ErrInvalid) {
		err = wire.WithCode(codes.FailedPrecondition, err)
	}
	if err != nil {
		return nil, err
	}
	return v.branchReply(ctx, id)
}

func (revisionService) BranchGet(ctx context.Context, request *pb.ByIdOrName) (*pb.BranchReply, error) {
	v, err := enter(ctx, access.Read)
	if err != nil {
		return nil, err
	}
	if request.GetName() == "" {
		return v.branchReply(ctx, wire.ID(request.GetId()))
	}
	branch, err := v.BranchNamed(ctx, request.GetName())
	return &pb.BranchReply{Branch: wire.BranchMessage(branch)}, err
}

func (revisionService) BranchList(request *pb.BranchListRequest, stream pb.RevisionService_BranchListServer) error {
	v, err := enter(stream.Context(), access.Read)
	if err != nil {
		return err
	}
	snapshot, err := v.Snapshot(stream.Context())
	if err != nil {
		return err
	}
	for _, branch := range snapshot.Branches {
		m := wire.BranchMessage(branch)
		if branch.Archived && !request.GetIncludeArchived() || request.Creator != nil && request.GetCreator() != m.GetCreator() {
			continue
		}
		if err := stream.Send(&pb.BranchReply{Branch: m}); err != nil {
			return err
		}
	}
	return nil
}

func (revisionService) BranchMetadataGet(ctx context.Context, request *pb.ById) (*pb.MetadataHash, error) {
	v, err := enter(ctx, access.Read)
	if err != nil {
		return nil, err
	}
	branch, err := v.Branch(ctx, wire.ID(request.GetId()))
	return &pb.MetadataHash{Metadata: branch.MetadataHash[:]}, err
}

func (s revisionService) BranchMetadataSet(ctx context.Context, request *pb.MetadataSwap) (*pb.MetadataHash, error) {
	v, err := enter(ctx, access.Write)
	if err != nil {
		return nil, err
	}
	return answerSwap(request, func(swap remote.Swap) error {
		return v.updateBranch(ctx, remote.BranchUpdate{ID: wire.ID(request.GetId()), Metadata: swap})
	}, func() (*pb.MetadataHash, error) { return s.BranchMetadataGet(ctx, &pb.ById{Id: request.GetId()}) })
}
