package client

import (
	"cmp"
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (r *repository) snapshot(ctx context.Context, request *pb.SnapshotRequest) (*remote.Snapshot, error) {
	ctx = r.named(ctx)
	s := &remote.Snapshot{ID: r.id}
	var branches []remote.Branch
	err := r.server.revisions.retry(ctx, func() (err error) {
		if r.bulk == nil {
			s.MetadataHash, branches, err = r.listSingly(ctx)
		} else {
			s.MetadataHash, branches, err = r.listInBulk(ctx, request)
		}
		return err
	})
	if wire.Code(err) == codes.NotFound || err == nil && s.MetadataHash.IsZero() {
		err = fmt.Errorf("%w at %s", remote.ErrNoRepository, r.server.location)
	}
	if err == nil {
		err = r.describeAll(ctx, s, branches)
	}
	if err != nil {
		return nil, err
	}
	r.lastSnapshot.Store(s)
	r.digested.Store(digest.Open(r, s.Metadata))
	return s, nil
}

func undescribed(m *pb.Branch) remote.Branch {
	return remote.Branch{ID: wire.ID(m.GetId()), Tip: wire.Hash(m.GetTip()), Archived: m.GetArchived(), MetadataHash: wire.Hash(m.GetMetadata())}
}

func (r *repository) listInBulk(ctx context.Context, request *pb.SnapshotRequest) (hash storage.Hash, branches []remote.Branch, err error) {
	err = each(ctx, r.bulk.Snapshot, request, func(part *pb.SnapshotPart) (err error) {
		hash = cmp.Or(hash, wire.Hash(part.GetMetadata()))
		for i, m := range part.GetBranches() {
			b := undescribed(m)
			if i < len(part.GetDescriptions()) && storage.Sum(part.GetDescriptions()[i]) == b.MetadataHash {
				if b.Metadata, err = metadata.Decode(part.GetDescriptions()[i]); err != nil {
					return err
				}
			}
			branches = append(branches, b)
		}
		return r.spoolBatch(ctx, part.GetFragments())
	})
	return hash, branches, err
}

func (r *repository) listSingly(ctx context.Context) (hash storage.Hash, branches []remote.Branch, err error) {
	var group errgroup.Group
	group.Go(func() error {
		reply, err := pb.NewRepositoryServiceClient(r.server.repositories).RepositoryMetadataGet(ctx, &pb.ById{Id: r.id[:]})
		hash = wire.Hash(reply.GetMetadata())
		return err
	})
	group.Go(func() error {
		service := pb.NewRevisionServiceClient(r.server.revisions)
		return each(ctx, service.BranchList, &pb.BranchListRequest{IncludeArchived: true}, func(reply *pb.BranchReply) error {
			branches = append(branches, undescribed(reply.GetBranch()))
			return nil
		})
	})
	err = group.Wait()
	return hash, branches, err
}

// describeAll reads the metadata that a snapshot lacks, all at once. It also spools the live
// tips, which nearly every caller reads next.
func (r *repository) describeAll(ctx context.Context, s *remote.Snapshot, branches []remote.Branch) error {
	group, ctx := errgroup.WithContext(preloading(ctx))
	group.SetLimit(contentsInFlight)
	group.Go(func() (err error) {
		s.Metadata, err = metadata.Load(ctx, r, s.MetadataHash)
		return err
	})
	for i := range branches {
		b := &branches[i]
		if b.Metadata != nil {
			continue
		}
		group.Go(func() (err error) {
			b.Metadata, err = metadata.Load(ctx, r, b.MetadataHash)
			return err
		})
		if r.bulk == nil && !b.Archived {
			group.Go(func() error {
				if tip, err := revision.Load(ctx, r, b.Tip); err == nil {
					_, _ = tip.Metadata(ctx)
				}
				return nil
			})
		}
	}
	err := group.Wait()
	s.Branches = make(map[storage.ID]remote.Branch, len(branches))
	for _, b := range branches {
		s.Branches[b.ID] = b
	}
	return err
}
