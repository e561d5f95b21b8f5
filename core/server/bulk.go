package server

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	maxHistory = 1 << 16
	// uploadBacklog is how many stored batches may wait for the disk.
	uploadBacklog = 256
)

type bulkService struct {
	pb.UnsafeBulkServiceServer
	*Server
}

func (bulkService) Update(ctx context.Context, request *pb.UpdateRequest) (*pb.Nothing, error) {
	v, err := enter(ctx, access.Write)
	if err != nil {
		return nil, err
	}
	return &pb.Nothing{}, v.update(ctx, wire.Update(request))
}

func (bulkService) History(request *pb.HistoryRequest, stream pb.BulkService_HistoryServer) error {
	ctx := stream.Context()
	v, err := enter(ctx, access.Read)
	if err != nil {
		return err
	}
	out := newSender(ctx, v, func(batch []byte) error { return stream.Send(&pb.Fragments{Fragments: batch}) })
	left := min(request.GetLimit(), maxHistory)
	for state, err := range revision.Ancestors(ctx, v, wire.Hash(request.GetTip())) {
		if err != nil || out.err != nil || left == 0 {
			break
		}
		out.revision(state.Signature, revision.HeaderParts)
		left--
	}
	return out.flush()
}

func (bulkService) Fetch(request *pb.FetchRequest, stream pb.BulkService_FetchServer) error {
	ctx := stream.Context()
	v, err := enter(ctx, access.Read)
	if err != nil {
		return err
	}
	var done uint32
	out := newSender(ctx, v, func(batch []byte) error {
		next := &pb.Fragments{Fragments: batch, Done: done}
		done = 0
		return stream.Send(next)
	})
	if revision.Parts(request.GetParts())&revision.NoDigested != 0 {
		m, _, err := v.Describe(ctx)
		if err != nil {
			return err
		}
		out.digested = digest.Open(v, m)
	}
	for signature := range slices.Chunk(request.GetRevisions(), len(storage.Hash{})) {
		if out.revision(wire.Hash(signature), revision.Parts(request.GetParts())); out.err != nil {
			break
		}
		done++
	}
	return out.flush()
}

// Upload stores batches in order, since a delta needs its base. The disk is waited
// for beside that.
func (s bulkService) Upload(stream pb.BulkService_UploadServer) error {
	ctx, fail := context.WithCancelCause(stream.Context())
	defer fail(nil)
	v, err := enter(ctx, access.Write)
	if err != nil {
		return err
	}
	stored, answered := make(chan *pb.UploadReply, uploadBacklog), make(chan error, 1)
	go func() {
		err := acknowledge(ctx, v, stored, stream)
		fail(err) // The client may send no more until it has an answer.
		answered <- err
	}()
	err = receive(ctx, v, stream, func(batch *pb.Fragments) error {
		reply := &pb.UploadReply{}
		if err := s.gate.pass(ctx, func() error { return v.putBatch(ctx, batch.GetFragments(), reply) }); err != nil {
			return err
		}
		select {
		case stored <- reply:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	close(stored)
	return cmp.Or(<-answered, err)
}

func acknowledge(ctx context.Context, v *visit, stored <-chan *pb.UploadReply, stream pb.BulkService_UploadServer) error {
	for reply := range stored {
		replies := []*pb.UploadReply{reply}
		for range len(stored) {
			replies = append(replies, <-stored)
		}
		if err := v.Flush(ctx); err != nil {
			return err
		}
		for _, reply := range replies {
			if err := stream.Send(reply); err != nil {
				return err
			}
		}
	}
	return nil
}

func (v *visit) putBatch(ctx context.Context, batch []byte, reply *pb.UploadReply) error {
	var place uint32
	err := packed.Each(batch, func(fragment packed.Fragment) error {
		err := v.PutPacked(ctx, fragment)
		if errors.Is(err, storage.ErrNotFound) {
			reply.Unstored, err = append(reply.Unstored, place), nil
		}
		place++
		return err
	})
	if errors.Is(err, storage.ErrCorrupt) {
		return wire.WithCode(codes.InvalidArgument, err)
	}
	return err
}
