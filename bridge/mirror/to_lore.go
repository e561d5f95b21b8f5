package mirror

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/importer"
)

// staleInfo is how both sides say that a ref has not the value that was expected.
const staleInfo = "stale info"

// checkLore refuses the moves that Lore is known not to take, so that they cost no write.
func (r *round) checkLore(ctx context.Context) error {
	moves := r.moves(Lore)
	if r.lore == nil || len(moves) == 0 {
		return nil
	}
	var changes []bridge.Change
	for _, o := range moves {
		changes = append(changes, bridge.Change{Ref: bridge.Ref{Ref: git.Ref{Name: o.Name, ID: o.Git}}})
	}
	if head, leaves := r.leavingHead(); leaves {
		changes = append(changes, bridge.Change{Ref: bridge.Ref{Ref: head}})
	}
	refused, err := r.lore.Check(ctx, changes)
	for _, o := range moves {
		if reason := refused[o.Name]; reason != nil {
			o.refuse(reason.Error())
		}
	}
	return err
}

func (r *round) copyToLore(ctx context.Context) error {
	moves, counted := r.moves(Lore), r.result.ToLore.Commits
	if err := r.moveInLore(ctx); err != nil || len(r.moves(Lore)) == len(moves) {
		return err
	}
	// Beside a refusal, the commits that were converted are not those that arrived.
	had, err := r.commonTips(ctx)
	if err != nil {
		return err
	}
	arrived, err := countArrived(ctx, r.objects, moves, had)
	r.result.ToLore.Commits = counted + arrived
	return err
}

func (r *round) moveInLore(ctx context.Context) error {
	if err := r.keepInLore(ctx, r.moves(Lore)); err != nil {
		return err
	}
	// The branch that HEAD names can go only once HEAD has another to go to.
	moves, last := r.moves(Lore), []*Outcome(nil)
	if i := slices.IndexFunc(moves, func(o *Outcome) bool { return o.Status == Deleted && o.Name == r.loreRefs[git.Head].Target }); i >= 0 {
		last = []*Outcome{moves[i]}
		moves = slices.Delete(moves, i, i+1)
	}
	try := func(moves []*Outcome) (map[*Outcome]string, error) { return r.tryLore(ctx, moves) }
	if err := isolate(moves, try, r.settle); err != nil || last == nil {
		return err
	}
	if err := r.followSymbolicRefs(ctx); err != nil {
		return err
	}
	return isolate(last, try, r.settle)
}

// tryLore settles the moves that were made, or refused for a reason of their own.
func (r *round) tryLore(ctx context.Context, moves []*Outcome) (doubted map[*Outcome]string, err error) {
	updates := make([]importer.Update, len(moves))
	for i, o := range moves {
		updates[i] = importer.Update{Ref: git.Ref{Name: o.Name, ID: o.Git}, Lease: &o.Lore}
	}
	outcomes, err := r.push(ctx, updates)
	if isContentFault(err) {
		return r.blameHistory(ctx, moves, err)
	} else if err != nil {
		return nil, err
	}
	doubted = map[*Outcome]string{}
	for i, o := range moves {
		if reason := outcomes[i].Reason; strings.Contains(reason, remote.ErrDeclined.Error()) {
			doubted[o] = reason
		} else {
			r.raced = r.raced || reason == staleInfo
			r.settle(o, reason)
		}
	}
	return doubted, nil
}

// blameHistory refuses the moves that need a commit which cannot be converted, and makes the others.
func (r *round) blameHistory(ctx context.Context, moves []*Outcome, fault error) (map[*Outcome]string, error) {
	failed, isOneCommit := errors.AsType[*importer.CommitError](fault)
	if !isOneCommit {
		return blameAll(moves, fault), nil
	}
	needy, err := r.objects.RefsContaining(ctx, failed.Commit)
	others := slices.DeleteFunc(slices.Clone(moves), func(o *Outcome) bool { return needy[o.Name] })
	if err != nil || len(others) == len(moves) {
		return blameAll(moves, fault), nil
	}
	for _, o := range moves {
		if needy[o.Name] {
			r.settle(o, fault.Error())
		}
	}
	if len(others) == 0 {
		return nil, nil
	}
	return r.tryLore(ctx, others)
}

// push sends Git's objects to Lore, and judges the updates by its newest refs. With none, it
// looks for the LFS content that Lore lacks.
func (r *round) push(ctx context.Context, updates []importer.Update) ([]bridge.Outcome, error) {
	if err := r.lore.Reload(ctx); err != nil {
		return nil, err
	}
	summary, err := importer.Copy(ctx, r.objects, r.lore, updates, importer.PushOptions{
		DryRun: r.options.DryRun, Progress: r.options.Progress,
		LFS: r.site, AllowMissingLFS: r.options.AllowMissingLFS, FindMissingLFS: len(updates) == 0,
	})
	r.result.ToLore.add(Transfer{summary.Commits, summary.Bytes, summary.LFS})
	return summary.Refs, err
}

// isContentFault reports whether an error is about some part of the history, which other refs may not need.
func isContentFault(err error) bool {
	return slices.ContainsFunc([]error{
		lfs.ErrMissing, lfs.ErrWrong, lfs.ErrServer, lfs.ErrRefused, git.ErrDamaged, storage.ErrNotFound, storage.ErrCorrupt, bridge.ErrBringsBack,
	}, func(kind error) bool { return errors.Is(err, kind) })
}
