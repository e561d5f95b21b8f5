package server

import (
	"context"
	"errors"
	"fmt"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	grpcmetadata "google.golang.org/grpc/metadata"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

// errRaced makes a push start over from the branch's new tip.
var errRaced = errors.New("the tip moved")

func (revisionService) BranchPush(ctx context.Context, request *pb.BranchPushRequest) (reply *pb.BranchPushReply, err error) {
	v, err := enter(ctx, access.Write)
	if err != nil {
		return nil, err
	}
	if wire.Hash(request.GetRevision()).IsZero() {
		return nil, invalidf("a push needs a revision")
	}
	for err = errRaced; errors.Is(err, errRaced) && ctx.Err() == nil; {
		reply, err = v.push(ctx, request)
	}
	if errors.As(err, new(*remote.RefusedError)) {
		err = explainGap(ctx, err)
	}
	return reply, err
}

// explainGap gives a revision that is not whole the code that Epic's client expects.
// It takes "not found" to mean the branch, and would create that.
func explainGap(ctx context.Context, err error) error {
	if missing := (*storage.NotFoundError)(nil); errors.As(err, &missing) {
		_ = grpc.SetTrailer(ctx, grpcmetadata.Pairs("grpc-status-details-bin", string(missing.Address.Append(nil))))
		return wire.WithCode(codes.FailedPrecondition, err)
	}
	return err
}

func (v *visit) push(ctx context.Context, request *pb.BranchPushRequest) (*pb.BranchPushReply, error) {
	branch, err := v.Branch(ctx, wire.ID(request.GetId()))
	if err != nil {
		return nil, err
	}
	if branch.Protected() {
		return nil, refusef(codes.PermissionDenied, remote.ErrProtected, "protected")
	}
	tip, err := v.loadNamed(ctx, wire.Hash(request.GetRevision()))
	if err != nil {
		return nil, err
	}
	if request.GetMerge() && !request.GetForce() {
		if tip, err = v.undoReparenting(ctx, tip); err != nil {
			return nil, remote.Refuse(branch.ID, err)
		}
	}
	follows := request.GetForce() || tip.Parents[0] == branch.Tip || tip.Signature == branch.Tip
	switch {
	case !follows && branch.Tip.IsZero():
		return nil, refusef(codes.NotFound, remote.ErrNotFastForward, "Branch not found")
	case !follows && !request.GetMerge():
		return nil, refusef(codes.FailedPrecondition, remote.ErrNotFastForward, "Branch push is not a fast-forward; branch latest: %s", branch.Tip)
	}
	if tip, err = tip.Renumbered(ctx); err != nil {
		return nil, &remote.RefusedError{Branch: branch.ID, Reason: err}
	}
	if !follows {
		if tip, err = v.mergeInto(ctx, branch, tip); err != nil {
			return nil, err
		}
	}
	change := remote.BranchUpdate{ID: branch.ID, Tip: remote.Swap{Old: branch.Tip, New: tip.Signature}, Force: request.GetForce()}
	if branch.Archived {
		change.Create = &remote.NewBranch{Name: branch.Name()}
	}
	if err = v.updateBranch(ctx, change); errors.Is(err, remote.ErrConflict) {
		if now, _ := v.Branch(ctx, branch.ID); now.Tip != branch.Tip || now.Archived != branch.Archived {
			err = errRaced
		}
	}
	return &pb.BranchPushReply{Tip: tip.Signature[:], Number: tip.Number, Merged: !follows}, err
}

// undoReparenting returns a revision as its author made it. Once the server has merged one
// revision of a push, Epic's client puts the next on top of that merge without changing its
// tree, which would undo the other side's work. The number that it keeps gives it away.
// Where a second parent decides that number, merging again is the safe guess.
func (v *visit) undoReparenting(ctx context.Context, pushed *revision.Revision) (*revision.Revision, error) {
	parent, err := revision.Load(ctx, v, pushed.Parents[0])
	if err != nil || parent.Parents[1].IsZero() {
		return pushed, err
	}
	second, err := revision.Load(ctx, v, pushed.Parents[1])
	if err != nil || pushed.Number == parent.Number+1 && second.Number < parent.Number {
		return pushed, err
	}
	m, err := parent.Metadata(ctx)
	if err != nil || !m.Has(revision.KeyServerMerge) {
		return pushed, err
	}
	return pushed.Reparented(ctx, parent.Parents[1])
}

// mergeInto merges a revision into a branch's tip, unless both changed one file.
func (v *visit) mergeInto(ctx context.Context, branch remote.Branch, theirs *revision.Revision) (*revision.Revision, error) {
	if err := v.RequireWhole(ctx, theirs.Signature); err != nil {
		return nil, err
	}
	ours, err := revision.Load(ctx, v, branch.Tip)
	if err != nil {
		return nil, err
	}
	// An older ancestor is merged again, so that undoReparenting finds it.
	if m, err := ours.Metadata(ctx); err != nil || ours.Parents[1] == theirs.Signature && m.Has(revision.KeyServerMerge) {
		return ours, err
	}
	editor, err := ours.Edit(ctx, theirs)
	if err != nil {
		return nil, err
	}
	result, err := merge.Apply(ctx, v, editor, merge.Sides{Ours: ours, Theirs: theirs}, merge.Options{Driver: merge.NoContent})
	if err == nil && len(result.Conflicts) > 0 {
		err = fmt.Errorf("%w: both changed %s", remote.ErrNotFastForward, result.Conflicts[0].Path)
	}
	if errors.Is(err, remote.ErrNotFastForward) || errors.Is(err, merge.ErrUnrelated) {
		return nil, refusef(codes.FailedPrecondition, remote.ErrNotFastForward,
			"Fast-forward merge has conflicts (%v); branch latest: %s", err, branch.Tip)
	} else if err != nil {
		return nil, err
	}
	m, err := theirs.Metadata(ctx)
	if err != nil {
		return nil, err
	}
	if m = m.With(metadata.ID(revision.KeyBranch, branch.ID), metadata.Number(revision.KeyServerMerge, 1)); !m.Has(revision.KeyMergedBy) {
		m = m.With(metadata.Text(revision.KeyMergedBy, "server"))
	}
	return editor.Commit(ctx, m)
}
