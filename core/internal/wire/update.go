package wire

import (
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// NewBranch reads the request to create a branch.
func NewBranch(m *pb.BranchCreateRequest) *remote.NewBranch {
	if m == nil {
		return nil
	}
	spec := &remote.NewBranch{Name: m.GetName(), Category: m.GetCategory(), Creator: m.GetCreator()}
	for _, point := range m.GetStack() {
		spec.Stack = append(spec.Stack, remote.BranchPoint{Branch: ID(point.GetBranch()), Revision: Hash(point.GetRevision())})
	}
	return spec
}

// NewBranchMessage is the inverse of NewBranch.
func NewBranchMessage(id storage.ID, spec *remote.NewBranch) *pb.BranchCreateRequest {
	if spec == nil {
		return nil
	}
	m := &pb.BranchCreateRequest{Id: id[:], Name: spec.Name, Category: spec.Category, Stack: stackMessage(spec.Stack)}
	if spec.Creator != "" {
		m.Creator = &spec.Creator
	}
	return m
}

func stackMessage(stack []remote.BranchPoint) (points []*pb.BranchPoint) {
	for _, point := range stack {
		points = append(points, &pb.BranchPoint{Branch: point.Branch[:], Revision: point.Revision[:]})
	}
	return points
}

// BranchMessage describes a branch.
func BranchMessage(b remote.Branch) *pb.Branch {
	return &pb.Branch{
		Id: b.ID[:], Name: Text(b.Name()), Creator: Text(b.Metadata.Text(remote.KeyCreator)),
		Category: Text(b.Metadata.Text(remote.KeyCategory)), Created: b.Metadata.Number(remote.KeyCreated),
		Tip: b.Tip[:], Archived: b.Archived, Metadata: b.MetadataHash[:], Stack: stackMessage(b.Stack()),
	}
}

// Update reads an update.
func Update(m *pb.UpdateRequest) remote.Update {
	update := remote.Update{Metadata: swap(m.GetMetadata())}
	for _, change := range m.GetBranches() {
		update.Branches = append(update.Branches, remote.BranchUpdate{
			ID: ID(change.GetId()), Create: NewBranch(change.GetCreate()), Tip: swap(change.GetTip()), Force: change.GetForce(),
			Metadata: swap(change.GetMetadata()), Archive: change.GetArchive(),
		})
	}
	return update
}

// UpdateMessage is the inverse of Update.
func UpdateMessage(update remote.Update) *pb.UpdateRequest {
	m := &pb.UpdateRequest{Metadata: swapMessage(update.Metadata)}
	for _, change := range update.Branches {
		m.Branches = append(m.Branches, &pb.BranchChange{
			Id: change.ID[:], Create: NewBranchMessage(change.ID, change.Create), Tip: swapMessage(change.Tip), Force: change.Force,
			Metadata: swapMessage(change.Metadata), Archive: change.Archive,
		})
	}
	return m
}

func swap(m *pb.Swap) remote.Swap { return remote.Swap{Old: Hash(m.GetOld()), New: Hash(m.GetNew())} }

func swapMessage(s remote.Swap) *pb.Swap {
	if s.IsZero() {
		return nil
	}
	return &pb.Swap{Old: s.Old[:], New: s.New[:]}
}
