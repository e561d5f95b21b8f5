package repository

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// rebase is what an operation of that kind has left to do. The branch keeps its old tip
// until the end, and the current revision is the last one that was replayed.
type rebase struct {
	// Picking is the revision whose conflicts are being resolved, or zero between two.
	Picking storage.Hash   `json:"picking,omitzero"`
	Todo    []storage.Hash `json:"todo,omitempty"`
	// Replayed and Dropped count the revisions so far.
	Replayed int `json:"replayed,omitempty"`
	Dropped  int `json:"dropped,omitempty"`
}

// RebaseOptions say where to rebase.
type RebaseOptions struct {
	// Upstream is a branch or a specifier. What it lacks is replayed. The default is the
	// remote's tip of the current branch, and what a forced push dropped there is not replayed.
	Upstream string
	// Onto is where to replay that, if not on Upstream.
	Onto string
}

// Rebased says how far a rebase has got.
type Rebased struct {
	// Done is nil if it stopped at a revision, which is then Stopped, with conflicts.
	Done      *Rewritten
	Stopped   *revision.Revision
	Conflicts []Conflict
	Files     []FileUpdate
	// Dropped counts the revisions that were skipped, or whose changes were there already,
	// and Left those after the one at which it stopped.
	Replayed, Dropped, Left int
}

// Rebase replays the branch's own revisions on top of another, with their authors, times and
// messages, and without their merges. If one conflicts, the rebase stays in progress, with
// that revision as the side called mine, until ContinueRebase, SkipRebase or Abort.
//
// Files are written only at a conflict and at the end, and the branch moves only at the end.
// After an interruption the same call goes on.
func (r *Repository) Rebase(ctx context.Context, options RebaseOptions) (*Rebased, error) {
	return changing(ctx, r, "rebase", func() (*Rebased, error) {
		if err := cmp.Or(r.requireSettled(ctx, false), r.requireAtTip()); err != nil {
			return nil, err
		}
		upstream, err := r.rebaseUpstream(ctx, options.Upstream)
		if err != nil {
			return nil, err
		}
		onto := upstream
		if b := r.branch(); options.Upstream == "" && r.wasRewritten(ctx, b) {
			r.warnf("the remote's %s was rewritten; what it dropped, up to %.12s, is not replayed", b.name(), b.Shared.String())
			upstream = b.Shared
		}
		if options.Onto != "" {
			if onto, err = r.rebaseUpstream(ctx, options.Onto); err != nil {
				return nil, err
			}
		}
		plan, err := r.planRebase(ctx, upstream, onto)
		if err != nil {
			return nil, err
		}
		return r.replay(ctx, onto, plan)
	})
}

func (r *Repository) rebaseUpstream(ctx context.Context, specifier string) (storage.Hash, error) {
	if specifier != "" {
		found, _, err := r.startOperation(ctx, specifier, true)
		if err != nil {
			return storage.Hash{}, err
		}
		return found.Signature, nil
	}
	_, err := r.trySnapshot(ctx)
	if b := r.branch(); err == nil && b.Remote.IsZero() {
		err = errorf(ErrInvalid, "%s has not been pushed, so name what to rebase it on, as in `lore rebase main`", b.name())
	}
	return r.branch().Remote, err
}

// ContinueRebase commits the revision whose conflicts were resolved, under another message
// unless that is empty, and goes on.
func (r *Repository) ContinueRebase(ctx context.Context, message string) (*Rebased, error) {
	return r.resumeRebase(ctx, func(plan *rebase) error {
		b, parent := r.branch(), r.here.Revision
		tip := b.Tip
		made, err := r.commit(ctx, message, CommitOptions{})
		if err != nil {
			return err
		}
		b.Tip = tip
		empty, err := r.haveSameFiles(ctx, parent, made.Signature)
		if empty {
			r.here.Revision, plan.Dropped = parent, plan.Dropped+1
		} else {
			plan.Replayed++
		}
		return err
	})
}

// SkipRebase leaves out the revision at which the rebase stopped, and goes on.
func (r *Repository) SkipRebase(ctx context.Context) (*Rebased, error) {
	return r.resumeRebase(ctx, func(plan *rebase) error {
		_, err := r.abort(ctx)
		plan.Dropped++
		return err
	})
}

func (r *Repository) resumeRebase(ctx context.Context, settle func(*rebase) error) (*Rebased, error) {
	return changing(ctx, r, "rebase", func() (*Rebased, error) {
		plan, err := r.settlePick(ctx, settle)
		if err != nil {
			return nil, err
		}
		return r.replay(ctx, r.here.Revision, plan)
	})
}

// settlePick ends the pick at which a rebase stopped, if any, and saves that. What the user
// resolved is thus durable before a later revision overwrites it.
func (r *Repository) settlePick(ctx context.Context, settle func(*rebase) error) (*rebase, error) {
	if r.here.Operation == nil || r.here.Operation.Rebase == nil {
		return nil, errorf(ErrNotPending, "no rebase is in progress")
	}
	plan := r.here.Operation.Rebase
	if plan.Picking.IsZero() {
		return plan, nil
	}
	if err := settle(plan); err != nil {
		return nil, err
	}
	at := r.here.Revision
	plan.Picking = storage.Hash{}
	r.here.Operation = &operation{Kind: KindRebase, Ours: at, Theirs: at, Parents: [2]storage.Hash{at}, Result: at, Original: at, Rebase: plan}
	r.here.Operation.Before = r.here.Mounts.Layout
	return plan, r.save(ctx, "rebase")
}

// abortRebase takes the working tree back to the branch's tip.
func (r *Repository) abortRebase(ctx context.Context) (updates []FileUpdate, err error) {
	_, err = r.settlePick(ctx, func(*rebase) (err error) {
		updates, err = r.abort(ctx)
		return err
	})
	// A dry run has not undone the pick, whose files it would take for edits.
	if err == nil && !r.options.DryRun {
		err = r.rescueEdits(ctx, r.branch().Tip, func(string) bool { return false })
	}
	if err != nil {
		return nil, err
	}
	more, err := r.checkout(ctx, r.branch().Tip, checkoutOptions{force: workdir.Overwrite})
	if err != nil {
		return nil, err
	}
	r.here.Revision, r.here.Operation = r.branch().Tip, nil
	updates = slices.DeleteFunc(updates, func(u FileUpdate) bool {
		return slices.ContainsFunc(more, func(later FileUpdate) bool { return later.Path == u.Path })
	})
	return append(updates, more...), nil
}

// afterPick keeps a dry run from taking the files of a pick that it did not undo for edits.
func (r *Repository) afterPick() checkoutOptions {
	if r.options.DryRun && r.here.Operation != nil {
		return checkoutOptions{force: workdir.Overwrite}
	}
	return checkoutOptions{}
}

// replay picks revisions on top of one, up to the end or the first conflict.
func (r *Repository) replay(ctx context.Context, head storage.Hash, plan *rebase) (_ *Rebased, err error) {
	meter := r.options.Progress.Start("Replaying revisions", len(plan.Todo))
	for len(plan.Todo) > 0 {
		picked, err := r.revision(ctx, plan.Todo[0])
		if err = cmp.Or(err, context.Cause(ctx)); err != nil {
			return nil, err
		}
		plan.Todo = plan.Todo[1:]
		op, isDropped, err := r.replayOne(ctx, head, picked)
		switch meter.Step(); {
		case err != nil:
			return nil, err
		case len(op.Conflicts) > 0:
			return r.stopRebase(ctx, op, picked, plan)
		case isDropped:
			plan.Dropped++
		default:
			head, plan.Replayed = op.Result, plan.Replayed+1
		}
	}
	result := &Rebased{Replayed: plan.Replayed, Dropped: plan.Dropped}
	if result.Files, err = r.checkout(ctx, head, r.afterPick()); err != nil {
		return nil, err
	}
	r.here.Revision, r.here.Operation = head, nil
	if result.Done, err = r.retip(ctx, r.branch(), head); err != nil {
		return nil, err
	}
	result.Done.Files = result.Files
	r.keepForEditing(ctx, result.Done.New)
	return result, nil
}

// replayOne merges one revision onto another, and changes nothing. A revision is dropped if
// that leaves nothing of it, but not if it was empty to begin with.
func (r *Repository) replayOne(ctx context.Context, head storage.Hash, picked *revision.Revision) (op *operation, isDropped bool, err error) {
	if picked.Parents[0] == head {
		return &operation{Result: picked.Signature}, false, nil
	}
	m, err := picked.Metadata(ctx)
	if err != nil {
		return nil, false, err
	}
	op = &operation{
		Kind: KindRebase, Base: &picked.Parents[0], Ours: head, Theirs: picked.Signature, Parents: [2]storage.Hash{head}, Metadata: blob{inherited(m)},
	}
	result, _, err := r.mergeTrees(ctx, op)
	if err != nil || len(result.Changes)+len(result.Conflicts) > 0 {
		return op, false, err
	}
	wasEmpty, err := r.haveSameFiles(ctx, picked.Parents[0], picked.Signature)
	return op, !wasEmpty, err
}

// stopRebase puts a pick with conflicts before the user.
func (r *Repository) stopRebase(ctx context.Context, op *operation, picked *revision.Revision, plan *rebase) (*Rebased, error) {
	head := op.Ours
	if err := r.requireUneditedByRebase(ctx, op, plan); err != nil {
		return nil, err
	}
	plan.Picking = picked.Signature
	op.Ours, op.Theirs, op.Rebase = picked.Signature, head, plan
	merged, err := r.operate(ctx, op, true, r.afterPick())
	if err != nil {
		return nil, err
	}
	r.here.Revision = head
	return &Rebased{
		Stopped: picked, Conflicts: merged.Conflicts, Files: merged.Files, Replayed: plan.Replayed, Dropped: plan.Dropped, Left: len(plan.Todo),
	}, nil
}

// requireUneditedByRebase fails if there are edits to what this pick or a later one changes.
// They would be taken for part of a resolution, and be committed or discarded with it.
func (r *Repository) requireUneditedByRebase(ctx context.Context, op *operation, plan *rebase) error {
	if len(r.here.Partial) > 0 || r.afterPick().force != workdir.Careful {
		return nil
	}
	pairs, touched := [][2]storage.Hash{{op.Ours, op.Result}}, marks{}
	for _, signature := range plan.Todo {
		state, err := r.revision(ctx, signature)
		if err != nil {
			return err
		}
		pairs = append(pairs, [2]storage.Hash{state.Parents[0], signature})
	}
	for _, pair := range pairs {
		changes, err := r.compareShown(ctx, pair[0], pair[1], diff.TreeOptions{NoMoves: true})
		if err != nil {
			return err
		}
		for _, c := range changes {
			touched[c.Path] = mark{}
		}
	}
	if len(touched) == 0 {
		return nil
	}
	differences, err := r.scan(ctx, touched.paths(), true)
	edited := marksOf(differences)
	maps.DeleteFunc(edited, func(path string, entry mark) bool { return entry.IsDir || !touched.has(path) })
	return cmp.Or(err, aboutPaths(ErrLocalChanges, edited.paths()))
}
