package repository

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Kind is a kind of operation that merges, and so may stop for the user.
type Kind string

// The kinds of operation.
const (
	KindMerge      Kind = "merge"
	KindCherryPick Kind = "cherry-pick"
	KindRevert     Kind = "revert"
	KindRebase     Kind = "rebase"
	KindStash      Kind = "stash"
)

// operation is a merge of trees that has not been committed.
type operation struct {
	Kind Kind `json:"kind"`
	// Ours is the user's own side. Base is found from history if it is nil.
	Ours   storage.Hash  `json:"ours"`
	Theirs storage.Hash  `json:"theirs"`
	Base   *storage.Hash `json:"base,omitempty"`
	// Parents are those of the revision to be made. Theirs comes first in a sync.
	Parents [2]storage.Hash `json:"parents"`
	// Unrelated allows the empty base, and SkipEmpty makes no revision if nothing changes.
	Unrelated, SkipEmpty bool `json:"-"`
	Metadata             blob `json:"metadata"`

	// Result is a revision on no branch with the merged tree, which the files on disk follow.
	// Original is what that was before any conflict was resolved.
	Result    storage.Hash         `json:"result"`
	Original  storage.Hash         `json:"original"`
	Conflicts map[string]*conflict `json:"conflicts,omitempty"`
	// Combined lists, in order, the files whose edits were merged without a conflict.
	Combined []string `json:"combined,omitempty"`
	// Found lists the paths at which the disk already had the result, as an edit of the user's.
	Found []string `json:"found,omitempty"`
	// Rebase is nil for any other kind.
	Rebase *rebase `json:"rebase,omitempty"`

	// Mounts holds the merges in links and layers, whose conflicts are among its own. OnlyMounts
	// says that it has nothing else, and IgnoreLinks that there are to be none.
	Mounts      []*mountMerge `json:"mounts,omitempty"`
	OnlyMounts  bool          `json:"onlyMounts,omitempty"`
	IgnoreLinks bool          `json:"-"`
	// Before is the layout that it found.
	Before layout `json:"before,omitempty"`
}

func (op *operation) roots() []storage.Hash {
	return []storage.Hash{op.Ours, op.Theirs, op.Result, op.Original}
}

// Pending describes the operation in progress.
type Pending struct {
	Kind Kind
	// Incoming is what is being brought into Current, and Result has the merged tree.
	Current, Incoming, Result storage.Hash
	// Message is the one that the commit gets unless it is given another.
	Message string
	// Unresolved counts the conflicts that keep it from being committed.
	Unresolved int
}

// Pending returns the operation that was in progress when the last method ended, or nil.
func (r *Repository) Pending() *Pending {
	op := r.here.Operation
	if op == nil {
		return nil
	}
	incoming := op.Theirs
	if op.Kind == KindRebase || op.Kind == KindStash {
		incoming = op.Ours
	} else if op.OnlyMounts && len(op.Mounts) > 0 {
		incoming = op.Mounts[len(op.Mounts)-1].Theirs
	}
	return &Pending{Kind: op.Kind, Current: r.here.Revision, Incoming: incoming, Result: op.Result, Message: op.Metadata.Text(revision.KeyMessage), Unresolved: len(op.unresolved())}
}

// Merged is the result of a merge, cherry-pick or revert.
type Merged struct {
	Kind Kind
	// Incoming is what was brought in, and Bases what both sides were compared with.
	Incoming storage.Hash
	Bases    []*revision.Revision
	// IncomingBranch and IncomingNumber are those of the revision that was asked for.
	IncomingBranch storage.ID
	IncomingNumber uint64
	// Result has the merged tree, whether or not that was committed.
	Result storage.Hash
	// Changes is what the merge did to our tree, and Files to the disk.
	Changes []merge.Change
	Files   []FileUpdate
	// Conflicts is in order of path.
	Conflicts []Conflict
	// Committed is nil if the operation is still in progress, or if there was nothing to do.
	Committed *Committed
	// UpToDate says that there was nothing to do, and FastForward that no merge revision was needed.
	UpToDate, FastForward bool
}

// attribute completes the result of an operation that was asked to take a revision.
func (r *Repository) attribute(ctx context.Context, merged *Merged, source *revision.Revision) *Merged {
	if merged != nil {
		m, _ := source.Metadata(ctx) // The work is done, so this must not fail it.
		merged.IncomingBranch, merged.IncomingNumber, merged.Result = m.ID(revision.KeyBranch), source.Number, r.base()
	}
	return merged
}

// mergeTrees works out an operation's result and conflicts, and changes nothing else.
func (r *Repository) mergeTrees(ctx context.Context, op *operation) (*merge.Result, *revision.Revision, error) {
	sides, err := r.sides(ctx, *cmp.Or(op.Base, &storage.Hash{}), op.Ours, op.Theirs)
	if err != nil {
		return nil, nil, err
	}
	empty := sides.Base
	if op.Base == nil {
		sides.Base = nil
	}
	options := merge.Options{ShowBase: true}
	var second storage.Hash
	if op.Parents[0] == op.Ours {
		second = op.Parents[1]
	}
	for {
		editor, err := r.edit(ctx, op.Ours, second)
		if err != nil {
			return nil, nil, err
		}
		result, err := merge.Apply(ctx, r.store, editor, sides, options)
		if errors.Is(err, merge.ErrUnrelated) && op.Unrelated && sides.Base == nil {
			sides.Base = empty
			continue
		} else if err != nil {
			return nil, nil, err
		}
		if err := r.showMerge(result); err != nil {
			return nil, nil, err
		}
		op.Mounts = nil
		if err := r.mergeLinks(ctx, op, editor, result); err != nil {
			return nil, nil, err
		}
		made, err := r.seal(ctx, editor, op.Metadata.Metadata)
		if err != nil {
			return nil, nil, err
		}
		op.Result, op.Original = made.Signature, made.Signature
		op.takeResult(result)
		return result, made, nil
	}
}

func (op *operation) takeResult(result *merge.Result) {
	op.Conflicts, op.Combined = conflictsOf(result), nil
	for _, change := range result.Changes {
		if change.Merged && op.Conflicts[change.Path] == nil {
			op.Combined = append(op.Combined, change.Path)
		}
	}
}

// operate merges, and updates the files. It commits unless there are conflicts, or it is told to stop.
func (r *Repository) operate(ctx context.Context, op *operation, stop bool, options checkoutOptions) (*Merged, error) {
	result, made, err := r.mergeTrees(ctx, op)
	if err != nil {
		return nil, err
	}
	if op.SkipEmpty && len(result.Changes)+len(result.Conflicts) == 0 {
		return &Merged{Kind: op.Kind, Incoming: op.Theirs, UpToDate: true}, nil
	}
	// In an operation that stops, an edit that was kept would be taken for part of the
	// resolution, and be committed or discarded with it.
	options.keep = options.keep && !stop && len(op.Conflicts) == 0
	merged := &Merged{Kind: op.Kind, Bases: result.Bases, Changes: result.Changes}
	if err := r.putInProgress(ctx, op, merged, options); err != nil {
		return nil, err
	} else if stop || len(op.Conflicts) > 0 {
		return merged, nil
	}
	if made, err = r.withParents(ctx, op, made); err != nil {
		return nil, err
	}
	if merged.Committed, err = r.describeCommit(ctx, made); err != nil {
		return nil, err
	}
	if merged.Committed.Earlier, err = r.describeMountMerges(ctx, op); err != nil {
		return nil, err
	}
	r.conclude(ctx, merged.Committed)
	return merged, nil
}

// putInProgress brings the files to the result of an operation, which then waits to be concluded.
func (r *Repository) putInProgress(ctx context.Context, op *operation, merged *Merged, options checkoutOptions) (err error) {
	// After an interruption, what is there already may be the operation's own work.
	startsAfresh := len(r.here.Partial) == 0 && op.Rebase == nil
	var planned *workdir.Plan
	options.adjust = func(plan *workdir.Plan) error {
		planned = plan
		return r.planConflicts(ctx, plan, op, op.unresolved())
	}
	if err := r.requireUnedited(ctx, op.reach(), options); err != nil {
		return err
	}
	op.Before = r.wishedLayout()
	if merged.Files, err = r.checkout(ctx, op.Result, options); err != nil {
		return err
	}
	if r.here.Operation = op; startsAfresh {
		op.Found = planned.Untouched()
	}
	merged.Incoming, merged.Conflicts = r.Pending().Incoming, op.describeConflicts()
	return nil
}

// withParents returns the revision with an operation's result and its parents, given the one that mergeTrees made.
func (r *Repository) withParents(ctx context.Context, op *operation, made *revision.Revision) (*revision.Revision, error) {
	if made.Parents == op.Parents {
		return made, nil
	}
	editor, err := r.editTowards(ctx, op.Parents[0], op.Parents[1], op.Result)
	if err != nil {
		return nil, err
	}
	return r.seal(ctx, editor, op.Metadata.Metadata)
}

// requireUnedited fails if one of some paths has local changes. Resolving a conflict there would
// overwrite them, even where the merge itself does not.
func (r *Repository) requireUnedited(ctx context.Context, paths []string, options checkoutOptions) error {
	if len(paths) == 0 || options.force != workdir.Careful || options.reset || len(r.here.Partial) > 0 {
		return nil
	}
	slices.Sort(paths)
	differences, err := r.scan(ctx, paths, true)
	differences = slices.DeleteFunc(differences, func(d workdir.Difference) bool {
		_, named := slices.BinarySearch(paths, d.Path)
		return d.Action == revision.Deleted || !named
	})
	return cmp.Or(err, aboutPaths(ErrLocalChanges, marksOf(differences).paths()))
}

// conclude ends the operation with the revision that was committed for it, which is nil if only layers have one.
func (r *Repository) conclude(ctx context.Context, made *Committed) {
	op, plan := r.here.Operation, workdir.NewPlan()
	op.removeSideFiles(plan)
	if made != nil {
		r.advance(made.Signature)
	}
	if op.Kind == KindMerge && op.Parents[0] == op.Theirs {
		r.branch().Shared = op.Theirs
	}
	r.here.Operation = nil
	if _, err := r.carryOut(ctx, plan, checkoutOptions{}, nil); err != nil {
		r.warnf("%v", err)
	}
}

// touched returns the paths that the operation changed or could not merge.
func (r *Repository) touched(ctx context.Context) ([]string, error) {
	changes, err := r.compareShown(ctx, r.here.Revision, r.here.Operation.Result, diff.TreeOptions{NoMoves: true})
	paths := slices.Collect(maps.Keys(r.here.Operation.Conflicts))
	for _, change := range changes {
		paths = append(paths, change.Path)
	}
	slices.Sort(paths)
	return slices.Compact(paths), err
}
