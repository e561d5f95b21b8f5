package client

import (
	"context"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
)

// List returns the repositories that the caller may read.
func (s *Server) List(ctx context.Context) (all []remote.Listed, err error) {
	err = s.repositories.retry(ctx, func() error {
		all = nil
		return each(ctx, pb.NewRepositoryServiceClient(s.repositories).RepositoryList, &pb.RepositoryListRequest{}, func(reply *pb.RepositoryReply) error {
			r := reply.GetRepository()
			all = append(all, remote.Listed{ID: wire.ID(r.GetId()), Name: r.GetName(), Description: r.GetDescription()})
			return nil
		})
	})
	return all, err
}

// Delete removes the repository that the location names.
func (s *Server) Delete(ctx context.Context) error {
	reply, _, err := s.find(ctx)
	if err != nil {
		return err
	}
	id := wire.ID(reply.GetRepository().GetId())
	_, err = call(naming(ctx, id), s.repositories, pb.NewRepositoryServiceClient(s.repositories).RepositoryDelete, &pb.ById{Id: id[:]})
	return err
}
