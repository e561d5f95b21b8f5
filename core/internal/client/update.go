package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	branchesAtOnce = 16
	// maxSteps is the most revisions that are pushed one by one.
	maxSteps = 200
	// lostRace is how Epic's server says that a rival set a branch's tip first.
	lostRace = "advanced by another instance"
)

// updateInSteps makes an update with the calls that Epic's server has. Branches change
// side by side, after those that free a name, and the metadata last.
func (r *repository) updateInSteps(ctx context.Context, update remote.Update) error {
	if len(update.Branches) > 0 && !update.Metadata.IsZero() {
		// Most conflicts are found here, before anything has changed.
		current, err := call(ctx, r.server.repositories, pb.NewRepositoryServiceClient(r.server.repositories).RepositoryMetadataGet, &pb.ById{Id: r.id[:]})
		if err != nil || wire.Hash(current.GetMetadata()) != update.Metadata.Old {
			return cmp.Or(err, remote.ErrConflict)
		}
	}
	for changes := update.Branches; len(changes) > 0; {
		var group errgroup.Group
		group.SetLimit(branchesAtOnce)
		for busy, archives := map[storage.ID]bool{}, changes[0].Archive; len(changes) > 0; changes = changes[1:] {
			change := changes[0]
			if busy[change.ID] || change.Archive != archives {
				break
			}
			busy[change.ID] = true
			group.Go(func() error { return blame(change.ID, r.updateBranch(ctx, change)) })
		}
		if err := group.Wait(); err != nil {
			return err
		}
	}
	return blame(storage.ID{}, swapMetadata(ctx, r.server.repositories, pb.NewRepositoryServiceClient(r.server.repositories).RepositoryMetadataSet, r.id, update.Metadata))
}

// blame makes a broken rule a refusal of one change.
func blame(branch storage.ID, err error) error {
	if refused, ok := errors.AsType[*remote.RefusedError](err); ok {
		return &remote.RefusedError{Branch: branch, Reason: refused.Reason}
	}
	return remote.Refuse(branch, err)
}

// meaning gives an error from Epic's server the kind that its code has for one method.
func meaning(err error, kinds map[codes.Code]error) error {
	if e, ok := errors.AsType[*wire.Error](err); ok && !e.IsExact && kinds[e.Code] != nil {
		return fmt.Errorf("%w: %s", kinds[e.Code], e.Message)
	}
	return err
}

func (r *repository) updateBranch(ctx context.Context, change remote.BranchUpdate) (err error) {
	e := r.server.revisions
	service := pb.NewRevisionServiceClient(e)
	var reply *pb.BranchReply
	if change.Create != nil {
		if err := remote.CheckBranchName(change.Create.Name); err != nil {
			return err
		}
		reply, err = call(ctx, e, service.BranchCreate, wire.NewBranchMessage(change.ID, change.Create))
	} else {
		reply, err = call(ctx, e, service.BranchGet, &pb.ByIdOrName{Query: &pb.ByIdOrName_Id{Id: change.ID[:]}})
	}
	if mentions(err, lostRace) {
		return remote.ErrConflict
	} else if err != nil {
		return meaning(err, map[codes.Code]error{codes.AlreadyExists: remote.ErrConflict, codes.NotFound: remote.ErrNoBranch})
	}
	if err := r.moveTip(ctx, change, reply.GetBranch()); err != nil {
		return err
	}
	if err := swapMetadata(ctx, e, service.BranchMetadataSet, change.ID, change.Metadata); err != nil || !change.Archive {
		return err
	}
	_, err = call(ctx, e, service.BranchDelete, &pb.ById{Id: change.ID[:]})
	if mentions(err, "protect") {
		return meaning(err, map[codes.Code]error{codes.FailedPrecondition: remote.ErrProtected})
	}
	return meaning(err, map[codes.Code]error{codes.FailedPrecondition: remote.ErrInvalid})
}

// mentions disregards refusals that quote a hook or a path, which could say anything.
func mentions(err error, text string) bool {
	quotes := errors.Is(err, remote.ErrDeclined) || errors.Is(err, remote.ErrLocked)
	return err != nil && !quotes && strings.Contains(strings.ToLower(err.Error()), text)
}

func swapMetadata[Option any](ctx context.Context, e *endpoint, set func(context.Context, *pb.MetadataSwap, ...Option) (*pb.MetadataHash, error), id storage.ID, swap remote.Swap) error {
	if swap.IsZero() {
		return nil
	}
	reply, err := call(ctx, e, set, &pb.MetadataSwap{Id: id[:], Expected: swap.Old[:], Updated: swap.New[:]})
	if err == nil && wire.Hash(reply.GetMetadata()) != swap.New {
		return remote.ErrConflict
	}
	return meaning(err, map[codes.Code]error{codes.NotFound: storage.ErrNotFound})
}

// moveTip has only two kinds of push to work with: one that swaps the tip for its
// child, and one that overwrites whatever is there. It uses the first for each revision
// of a short line, and for the first of a long one, which makes any rival's push fail.
func (r *repository) moveTip(ctx context.Context, change remote.BranchUpdate, branch *pb.Branch) error {
	tip := change.Tip
	switch {
	case tip.IsZero():
		return nil
	case tip.New.IsZero():
		return fmt.Errorf("%w: a branch cannot be emptied; archive it instead", remote.ErrInvalid)
	case wire.Hash(branch.GetTip()) != tip.Old || branch.GetArchived() && tip.Old != tip.New:
		return remote.ErrConflict
	case tip.Old == tip.New:
		return nil
	}
	line, err := r.line(ctx, tip)
	switch {
	case err != nil:
		return err
	case line == nil && !change.Force:
		return remote.ErrNotFastForward
	case line == nil:
		return r.push(ctx, change.ID, tip.New, true)
	case len(line) > maxSteps || change.Create != nil && len(line) > 2:
		if err := r.push(ctx, change.ID, line[0], false); err != nil {
			return err
		}
		return r.push(ctx, change.ID, tip.New, true)
	}
	for _, signature := range line {
		if err := r.push(ctx, change.ID, signature, false); err != nil {
			return err
		}
	}
	return nil
}

// line returns the revisions that lead from an old tip to a new one by first parents,
// oldest first, or nil if none do.
func (r *repository) line(ctx context.Context, tip remote.Swap) (line []storage.Hash, err error) {
	old, err := revision.Load(ctx, r, tip.Old)
	for next := tip.New; err == nil; {
		if next == tip.Old {
			slices.Reverse(line)
			return line, nil
		}
		var state *revision.Revision
		if state, err = revision.Load(ctx, r, next); err != nil || state.Number <= old.Number {
			break
		}
		line, next = append(line, next), state.Parents[0]
	}
	return nil, err
}

func (r *repository) push(ctx context.Context, branch storage.ID, signature storage.Hash, force bool) error {
	e := r.server.revisions
	reply, err := call(ctx, e, pb.NewRevisionServiceClient(e).BranchPush, &pb.BranchPushRequest{Id: branch[:], Revision: signature[:], Force: force})
	switch {
	case err == nil && wire.Hash(reply.GetTip()) != signature:
		return fmt.Errorf("%w: the server replaced revision %s by %s", remote.ErrInvalid, signature, wire.Hash(reply.GetTip()))
	case mentions(err, "not a fast-forward") || mentions(err, "branch not found") || mentions(err, lostRace):
		return remote.ErrConflict
	case wire.Code(err) == codes.PermissionDenied && mentions(err, "protected"):
		return remote.ErrProtected
	case mentions(err, "address not found"):
		return meaning(err, map[codes.Code]error{wire.Code(err): storage.ErrNotFound})
	}
	return meaning(err, map[codes.Code]error{codes.NotFound: storage.ErrNotFound, codes.FailedPrecondition: storage.ErrNotFound})
}
