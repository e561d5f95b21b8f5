package server

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// checkedStart returns the last revision that a branch's start shares with a branch in
// its stack, as they will be after an update. A client may start a branch anywhere, and
// a hook must hear of what that brings in. A start that has not been sent yet stands
// until the branch's first push.
func (v *visit) checkedStart(ctx context.Context, stack []remote.BranchPoint, update remote.Update) (storage.Hash, error) {
	start, err := revision.Load(ctx, v, stack[0].Revision)
	if errors.Is(err, storage.ErrNotFound) || stack[0].Revision.IsZero() {
		return stack[0].Revision, nil
	} else if err != nil {
		return storage.Hash{}, err
	}
	var (
		best   storage.Hash
		number uint64
	)
	for _, point := range stack {
		tip, err := v.tipAfter(ctx, point.Branch, update)
		if err != nil {
			return storage.Hash{}, err
		} else if tip.Signature.IsZero() {
			continue
		}
		bases, err := merge.Bases(ctx, v, start, tip)
		if err != nil && !errors.Is(err, storage.ErrNotFound) {
			return storage.Hash{}, err
		}
		if len(bases) > 0 && bases[0].Number > number {
			best, number = bases[0].Signature, bases[0].Number
		}
		if best == start.Signature {
			break
		}
	}
	return best, nil
}

// tipAfter returns the zero revision for a branch or tip that is not there.
func (v *visit) tipAfter(ctx context.Context, id storage.ID, update remote.Update) (*revision.Revision, error) {
	branch, err := v.Branch(ctx, id)
	if err != nil && !errors.Is(err, remote.ErrNoBranch) {
		return nil, err
	}
	for _, change := range update.Branches {
		if change.ID == id && !change.Archive && !change.Tip.New.IsZero() {
			branch.Tip = change.Tip.New
		}
	}
	tip, err := revision.Load(ctx, v, branch.Tip)
	if errors.Is(err, storage.ErrNotFound) {
		return revision.Load(ctx, v, storage.Hash{})
	}
	return tip, err
}
