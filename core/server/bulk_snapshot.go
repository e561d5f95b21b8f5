package server

import (
	"context"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

// smallRefTable is the largest that is sent to a client which chooses, and probably has it.
const smallRefTable = 16 << 10

// maxChosen is how many branches are looked up singly. A client that names more gets all.
const maxChosen = 4096

func (s bulkService) Snapshot(request *pb.SnapshotRequest, stream pb.BulkService_SnapshotServer) error {
	ctx := stream.Context()
	v, err := enter(ctx, access.Read)
	if err != nil {
		return err
	}
	snapshot, err := s.chosenSnapshot(ctx, v, request)
	if err != nil {
		return err
	}
	part, described := &pb.SnapshotPart{Metadata: snapshot.MetadataHash[:]}, 0
	out := newSender(ctx, v, func(batch []byte) error {
		next := part
		next.Fragments, part, described = batch, &pb.SnapshotPart{}, 0
		return stream.Send(next)
	})
	out.content(storage.Address{Hash: snapshot.MetadataHash}, storage.Address{})
	if table := remote.RefTable(snapshot.Metadata); !table.Hash.IsZero() {
		if _, size, _ := v.Stat(ctx, table); !request.GetChosen() || size <= smallRefTable {
			out.content(table, storage.Address{})
		}
	}
	for _, b := range snapshot.Branches {
		description := b.Metadata.Encode()
		part.Branches = append(part.Branches, &pb.Branch{Id: b.ID[:], Tip: b.Tip[:], Archived: b.Archived, Metadata: b.MetadataHash[:]})
		if part.Descriptions, described = append(part.Descriptions, description), described+len(description); described >= batchSize {
			out.err = out.flush()
		}
		if !b.Archived && !out.hasSent(b.Tip) {
			out.revision(b.Tip, revision.HeaderParts)
		}
	}
	return out.flush()
}

func (s bulkService) chosenSnapshot(ctx context.Context, v *visit, request *pb.SnapshotRequest) (*remote.Snapshot, error) {
	if !request.GetChosen() || len(request.GetIds())+len(request.GetNames()) > maxChosen {
		return s.snapshots.of(ctx, v)
	}
	choice := remote.Choice{Names: request.GetNames()}
	for _, id := range request.GetIds() {
		choice.IDs = append(choice.IDs, wire.ID(id))
	}
	return v.SnapshotOf(ctx, choice)
}
