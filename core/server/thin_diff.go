package server

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server/access"
)

type diffStream = pb.ThinClientService_RevisionDiffServer

// RevisionDiff compares two revisions directly, unless they have diverged on different
// branches. Then it gives what merging "from" into "to" would change.
func (thinService) RevisionDiff(request *pb.RevisionDiffRequest, stream diffStream) error {
	ctx := stream.Context()
	v, err := enter(ctx, access.Read)
	if err != nil {
		return err
	}
	from, err := v.describeRevision(ctx, request.GetFromNumbered(), request.GetFromSignature())
	if err != nil {
		return err
	}
	to, err := v.describeRevision(ctx, request.GetToNumbered(), request.GetToSignature())
	if err != nil {
		return err
	}
	header := &pb.DiffHeader{FromNumbered: from.numbered(), FromSignature: from.Signature[:], ToNumbered: to.numbered(), ToSignature: to.Signature[:]}
	base, err := v.forkOf(ctx, from, to)
	if err != nil {
		return err
	}
	if base.Revision != nil {
		header.BaseNumbered, header.BaseSignature = base.numbered(), base.Signature[:]
	}
	if err := stream.Send(&pb.RevisionDiffReply{Part: &pb.RevisionDiffReply_Header{Header: header}}); err != nil {
		return err
	}
	if base.Revision == nil {
		return sendDiff(stream, from.Revision, to.Revision)
	}
	options := merge.Options{Driver: merge.NoContent}
	if request.GetAutoresolve() {
		options.Driver = nil
	}
	result, err := merge.Preview(ctx, v, merge.Sides{Ours: to.Revision, Theirs: from.Revision}, options)
	if err != nil {
		return err
	}
	return sendMerge(stream, result)
}

// forkOf returns where two revisions of different branches diverged, if they did.
func (v *visit) forkOf(ctx context.Context, a, b described) (described, error) {
	if a.branch() == b.branch() {
		return described{}, nil
	}
	bases, err := merge.Bases(ctx, v, a.Revision, b.Revision)
	if err != nil && !errors.Is(err, merge.ErrUnrelated) {
		return described{}, err
	}
	if len(bases) == 0 || bases[0].Signature == a.Signature || bases[0].Signature == b.Signature {
		return described{}, nil
	}
	return v.describeRevision(ctx, nil, bases[0].Signature[:])
}

func sendDiff(stream diffStream, from, to *revision.Revision) error {
	ctx := stream.Context()
	before, err := from.Tree(ctx)
	if err != nil {
		return err
	}
	after, err := to.Tree(ctx)
	if err != nil {
		return err
	}
	changes, err := diff.Trees(ctx, before, after, diff.TreeOptions{})
	for _, c := range changes {
		if err := sendChange(stream, changeMessage(c.Action, c.Path, c.From, c.Old.Entry, c.New.Entry)); err != nil {
			return err
		}
	}
	return err
}

func sendMerge(stream diffStream, result *merge.Result) error {
	conflicted := map[string]bool{}
	for _, c := range result.Conflicts {
		conflicted[c.Path] = true
	}
	for _, c := range result.Changes {
		m := changeMessage(c.Action, c.Path, c.From, c.Old, c.New)
		if m.Automerged = c.Merged; conflicted[c.Path] {
			continue
		}
		if err := sendChange(stream, m); err != nil {
			return err
		}
	}
	for _, c := range result.Conflicts {
		conflict := &pb.DiffConflict{From: sideMessage(c.Base, c.Theirs), To: sideMessage(c.Base, c.Ours)}
		if err := stream.Send(&pb.RevisionDiffReply{Part: &pb.RevisionDiffReply_Conflict{Conflict: conflict}}); err != nil {
			return err
		}
	}
	return nil
}

func sendChange(stream diffStream, change *pb.DiffChange) error {
	return stream.Send(&pb.RevisionDiffReply{Part: &pb.RevisionDiffReply_Change{Change: change}})
}

// sideMessage describes what one side of a conflict did to the base.
func sideMessage(base, side merge.Version) *pb.DiffChange {
	action, path := revision.Modified, side.Path
	switch {
	case !side.Exists():
		action, path = revision.Deleted, base.Path
	case !base.Exists():
		action = revision.Added
	case base.Path != side.Path:
		action = revision.Moved
	}
	return changeMessage(action, path, base.Path, base.Entry, side.Entry)
}

func changeMessage(action revision.Action, path, from string, before, after revision.Entry) *pb.DiffChange {
	m := &pb.DiffChange{Path: wire.Text(path), Action: pb.DiffChange_Action(action), Type: pb.NodeType(after.Type)}
	if action == revision.Moved {
		m.OldPath = wire.Text(from)
	}
	if action != revision.Added {
		m.OldHash, m.OldAddress = before.Address.Hash[:], wire.AddressMessage(before.Address)
	}
	if action == revision.Deleted {
		m.Type = pb.NodeType(before.Type)
	} else {
		m.NewHash, m.NewAddress = after.Address.Hash[:], wire.AddressMessage(after.Address)
	}
	return m
}
