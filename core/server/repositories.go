package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

type repositoryService struct {
	pb.UnsafeRepositoryServiceServer
	*Server
}

func (v *visit) repositoryReply(ctx context.Context) (*pb.RepositoryReply, error) {
	m, hash, err := v.Describe(ctx)
	id, branch := v.ID(), m.ID(remote.KeyDefaultBranch)
	return &pb.RepositoryReply{Repository: &pb.Repository{
		Id: id[:], Name: v.name, Description: wire.Text(m.Text(remote.KeyDescription)),
		DefaultBranchId: branch[:], DefaultBranchName: wire.Text(m.Text(remote.KeyDefaultBranchName)),
		Creator: wire.Text(m.Text(remote.KeyCreator)), Created: m.Number(remote.KeyCreated), Metadata: hash[:],
	}}, err
}

// creator returns who is recorded as making something. Only an administrator can
// give another's name.
func (c *caller) creator(claimed string) string {
	if c.Admin {
		return cmp.Or(claimed, c.Name)
	}
	return c.Name
}

func (c *caller) mayCreate(name string) error {
	if err := remote.CheckRepositoryName(name); err != nil {
		return err
	}
	if strings.HasPrefix(name, access.PartitionPrefix) {
		return invalidf("names that start with %s are kept for the grants of storage partitions; choose another", access.PartitionPrefix)
	}
	if c.Level(name) < access.Write {
		return deniedTo(c.Name, access.Write, name)
	}
	return nil
}

func (s repositoryService) RepositoryCreate(ctx context.Context, request *pb.RepositoryCreateRequest) (*pb.RepositoryReply, error) {
	c, name := callerOf(ctx), request.GetName()
	if err := c.mayCreate(name); err != nil {
		return nil, err
	}
	spec := remote.NewRepository{
		ID: wire.ID(request.GetId()), Description: request.GetDescription(), Creator: c.creator(request.GetCreator()),
		DefaultBranch: request.GetDefaultBranchName(), DefaultBranchID: wire.ID(request.GetDefaultBranchId()),
	}
	repository, err := s.host.Create(ctx, name, spec)
	if errors.Is(err, remote.ErrExists) {
		// The same request again is answered as before.
		if repository, _ = s.host.Find(ctx, name); repository == nil || repository.ID() != spec.ID {
			return nil, fmt.Errorf("%w with the name %s, or with that id", err, name)
		}
	} else if err != nil {
		return nil, err
	}
	v, err := c.enter(ctx, repository.ID(), access.Write)
	if err != nil {
		return nil, err
	}
	s.config.Log.InfoContext(ctx, "repository created", "repository", name, "user", c.Name)
	return v.repositoryReply(ctx)
}

func (s repositoryService) RepositoryDelete(ctx context.Context, request *pb.ById) (*pb.RepositoryReply, error) {
	v, err := callerOf(ctx).enter(ctx, wire.ID(request.GetId()), access.Admin)
	if err != nil {
		return nil, err
	}
	reply, err := v.repositoryReply(ctx)
	if err != nil {
		return nil, err
	}
	defer s.snapshots.change(v.ID())()
	if err := v.Delete(ctx); err != nil {
		return nil, err
	}
	s.forget(v.ID())
	s.config.Log.InfoContext(ctx, "repository deleted", "repository", v.name, "user", v.caller.Name)
	return reply, nil
}

func (repositoryService) RepositoryGet(ctx context.Context, request *pb.ByIdOrName) (*pb.RepositoryReply, error) {
	v, err := callerOf(ctx).find(ctx, cmp.Or(request.GetName(), wire.ID(request.GetId()).String()))
	if err != nil {
		return nil, err
	}
	return v.repositoryReply(ctx)
}

// find visits a repository by name, or by id in hex. One that the caller may not read
// is not found.
func (c *caller) find(ctx context.Context, name string) (v *visit, err error) {
	var id storage.ID
	if id.UnmarshalText([]byte(name)) != nil {
		repository, err := c.server.host.Find(ctx, name)
		if id = (storage.ID{}); err == nil {
			id = repository.ID()
		} else if !errors.Is(err, remote.ErrNoRepository) {
			return nil, err
		}
	}
	v, err = c.enter(ctx, id, access.Read)
	if id.IsZero() || errors.Is(err, remote.ErrDenied) || errors.Is(err, remote.ErrNoRepository) {
		return nil, fmt.Errorf("%w named %s that %s may read", remote.ErrNoRepository, name, c.Name)
	}
	return v, err
}

func (s repositoryService) RepositoryList(request *pb.RepositoryListRequest, stream pb.RepositoryService_RepositoryListServer) error {
	ctx := stream.Context()
	all, err := s.host.List(ctx)
	if err != nil {
		return err
	}
	for _, repository := range all {
		v, err := callerOf(ctx).enter(ctx, repository.ID(), access.Read)
		if errors.Is(err, remote.ErrDenied) || errors.Is(err, remote.ErrNoRepository) {
			continue
		} else if err != nil {
			return err
		}
		reply, err := v.repositoryReply(ctx)
		if err == nil && (request.Creator == nil || request.GetCreator() == reply.GetRepository().GetCreator()) {
			err = stream.Send(reply)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (repositoryService) RepositoryMetadataGet(ctx context.Context, request *pb.ById) (*pb.MetadataHash, error) {
	v, err := callerOf(ctx).enter(ctx, wire.ID(request.GetId()), access.Read)
	if err != nil {
		return nil, err
	}
	_, hash, err := v.Describe(ctx)
	return &pb.MetadataHash{Metadata: hash[:]}, err
}

func (s repositoryService) RepositoryMetadataSet(ctx context.Context, request *pb.MetadataSwap) (*pb.MetadataHash, error) {
	v, err := callerOf(ctx).enter(ctx, wire.ID(request.GetId()), access.Write)
	if err != nil {
		return nil, err
	}
	return answerSwap(request, func(swap remote.Swap) error { return v.update(ctx, remote.Update{Metadata: swap}) },
		func() (*pb.MetadataHash, error) { return s.RepositoryMetadataGet(ctx, &pb.ById{Id: request.GetId()}) })
}

// answerSwap swaps some metadata. Losing a race is no error: the answer is then the
// hash in force.
func answerSwap(request *pb.MetadataSwap, apply func(remote.Swap) error, current func() (*pb.MetadataHash, error)) (*pb.MetadataHash, error) {
	swap := remote.Swap{Old: wire.Hash(request.GetExpected()), New: wire.Hash(request.GetUpdated())}
	if swap.New.IsZero() {
		return nil, invalidf("metadata cannot be removed")
	}
	err := apply(swap)
	if errors.Is(err, remote.ErrConflict) {
		return current()
	}
	return &pb.MetadataHash{Metadata: swap.New[:]}, err
}
