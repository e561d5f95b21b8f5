package repository

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/filter"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// FileUpdate is something that was done to a file or directory on disk.
type FileUpdate struct {
	// Action is Added, Modified or Deleted.
	Action revision.Action
	Path   string
	IsDir  bool
	Size   uint64
}

type checkoutOptions struct {
	// The local changes that are in the way stop the checkout, unless force covers them
	// or keep leaves them.
	force workdir.Force
	keep  bool
	// reset also undoes the local changes to tracked files that are not in the way.
	reset bool
	// fresh says that the working tree is empty.
	fresh bool
	// view, if not nil, replaces the view.
	view *filter.Dir
	// adjust, if not nil, may change the plan before it is checked.
	adjust func(*workdir.Plan) error
	// layout, if not nil, has the layers and the changes to links that are wanted. discard, if not
	// nil, chooses some of those changes to give up; force that sweeps, and reset, give up all.
	layout  *layout
	discard func(path string) bool
	// restore has paths below which missing files are written, even if they have not changed.
	restore []string
}

func (o checkoutOptions) to(l layout) checkoutOptions {
	o.layout = &l
	return o
}

// userForce is what a user asks for with Force.
func userForce(force bool) workdir.Force {
	if force {
		return workdir.Sweep
	}
	return workdir.Careful
}

// checkout brings the files on disk from the base to a revision, and leaves it to the
// caller to make that the base. It changes nothing unless all content could be fetched
// and no local change is in the way. If it stops after that, the state on disk says so.
func (r *Repository) checkout(ctx context.Context, target storage.Hash, options checkoutOptions) ([]FileUpdate, error) {
	at, err := r.placeFor(ctx, target, options)
	if err != nil {
		return nil, err
	}
	plan, err := r.planCheckout(ctx, at, options)
	if err != nil {
		return nil, err
	}
	updates, err := r.carryOut(ctx, plan, options, func() error {
		hasMounts := len(at.Layout)+len(r.here.Mounts.Layout) > 0
		if slices.Contains(r.here.Partial, target) && !hasMounts || r.here.Cloning {
			return nil
		}
		return r.notePartial(ctx, at, hasMounts)
	})
	if err == nil {
		r.noteDroppedPins(at.Layout)
		r.here.Partial, r.here.Mounts.Partial, r.here.Mounts.Layout = nil, nil, at.Layout
	}
	return updates, err
}

// placeFor works out what a checkout mounts in a revision.
func (r *Repository) placeFor(ctx context.Context, target storage.Hash, options checkoutOptions) (placement, error) {
	how := arranging{view: *cmp.Or(options.view, new(r.view())), discard: options.discard}
	if options.force == workdir.Sweep || options.reset {
		how.discard = scope(nil).has
	}
	l, err := r.arrange(ctx, target, *cmp.Or(options.layout, new(r.wishedLayout())), how)
	return placement{target, l}, err
}

// notePartial saves that files of a revision are about to be written, and nothing else
// that the method in progress has changed.
func (r *Repository) notePartial(ctx context.Context, at placement, hasMounts bool) error {
	saved, err := r.file.Read(ctx)
	if err != nil {
		return err
	}
	here := saved.Instances[r.id]
	if here.Partial = append(here.Partial, at.Revision); hasMounts {
		here.Mounts.Partial = append(here.Mounts.Partial, at)
	}
	if err := r.flush(ctx); err != nil {
		return err
	}
	return r.file.Write(ctx, saved)
}

// mayBeOnDisk returns the base, and all of which some files were written since.
func (r *Repository) mayBeOnDisk() []placement {
	all := append([]placement{r.placed()}, r.here.Mounts.Partial...)
	for _, signature := range r.here.Partial {
		if !slices.ContainsFunc(r.here.Mounts.Partial, func(at placement) bool { return at.Revision == signature }) {
			all = append(all, placement{signature, r.here.Mounts.Layout})
		}
	}
	return all
}

func (r *Repository) planCheckout(ctx context.Context, at placement, options checkoutOptions) (*workdir.Plan, error) {
	to, err := r.sideOf(ctx, at)
	if err != nil {
		return nil, err
	}
	if to.View = *cmp.Or(options.view, &to.View); r.base().IsZero() && r.here.Extent.isWhole() {
		to.Tree.Prefetch(ctx)
	}
	plan := workdir.NewPlan()
	for _, earlier := range r.mayBeOnDisk() {
		from, err := r.sideOf(ctx, earlier)
		if err != nil {
			return nil, err
		}
		if err := plan.Move(ctx, from, to, options.view != nil); err != nil {
			return nil, err
		}
	}
	if len(options.restore) > 0 {
		if err := r.planReset(ctx, plan, to, options.restore, false); err != nil {
			return nil, err
		}
	}
	for _, path := range slices.Compact(slices.Sorted(slices.Values(plan.Unsafe))) {
		r.warnf("%q is not written, because its name is not safe on disk", path)
	}
	if options.reset {
		if err := r.respellDirectories(ctx, nil); err != nil {
			return nil, err
		}
		if err := r.planReset(ctx, plan, to, nil, false); err != nil {
			return nil, err
		}
	}
	if options.adjust != nil {
		err = options.adjust(plan)
	}
	r.abandoned.removeSideFiles(plan)
	return plan, err
}

// planReset adds to a plan the undoing of every way in which some paths differ from a
// side. Untracked files go only with purge, or if they are in the way.
func (r *Repository) planReset(ctx context.Context, plan *workdir.Plan, to workdir.Side, paths []string, purge bool) error {
	found, err := r.scanAgainst(ctx, to, paths, false)
	if err != nil {
		return err
	}
	for _, d := range found {
		switch {
		case d.Action == revision.Moved && d.Node.IsDirectory():
		case d.Action == revision.Moved:
			plan.Overwrite(d.Path, revision.Absent())
			plan.Overwrite(d.From, d.Node)
		case d.Action != revision.Added:
			plan.Overwrite(d.Path, d.Node)
		case purge && !plan.Has(d.Path):
			plan.Overwrite(d.Path, revision.Absent())
		}
	}
	return nil
}

// carryOut checks a plan and applies it. It calls starting, unless that is nil, just before
// the first file changes.
func (r *Repository) carryOut(ctx context.Context, plan *workdir.Plan, options checkoutOptions, starting func() error) ([]FileUpdate, error) {
	if options.reset {
		options.force = max(options.force, workdir.Overwrite)
	}
	clashes, err := r.disk.Check(ctx, plan, options.force)
	if options.keep {
		// An edit that the new view hides would be out of reach of status, stash and commit.
		clashes = slices.DeleteFunc(clashes, func(path string) bool { return options.view == nil || !options.view.ExcludesPath(path, false) })
	}
	if err := cmp.Or(err, aboutPaths(ErrLocalChanges, clashes)); err != nil {
		return nil, err
	}
	var updates []FileUpdate
	all := plan.Updates()
	for _, update := range all {
		if !filter.IsTemporary(workdir.Base(update.Path)) {
			updates = append(updates, FileUpdate(update))
		}
	}
	if r.options.DryRun || len(all) == 0 {
		return updates, nil
	}
	writer := workdir.Writer{Dir: r.disk, Content: r.contentStore, Temp: r.control("tmp"), Progress: r.options.Progress, Durable: r.options.SyncData}
	if options.fresh {
		return updates, writer.Fill(ctx, plan)
	}
	if err := writer.Prepare(ctx, plan); err != nil {
		return nil, err
	}
	if starting != nil {
		if err := starting(); err != nil {
			return nil, err
		}
	}
	if failures := writer.Apply(plan); len(failures) > 0 {
		return updates, fmt.Errorf("%w:\n%w", ErrIncomplete, errors.Join(failures...))
	}
	for _, update := range updates {
		delete(r.here.Dirty, update.Path)
	}
	return updates, nil
}

// contentStore returns the store from which to read a file. The content of a large one is
// on disk afterwards, and a second copy would double the clone.
func (r *Repository) contentStore(file revision.Node) storage.Immutable {
	store := r.holder(file.Repository).store
	if file.Size > storage.MaxFragmentSize && !r.options.Cache {
		return store.Streaming()
	}
	return store
}

// requireSettled fails unless the working tree can go to another revision. With discard,
// it drops whatever is staged or in progress instead.
func (r *Repository) requireSettled(ctx context.Context, discard bool) error {
	switch {
	case r.here.Cloning:
		return errorf(ErrIncomplete, "the clone is not finished")
	case discard:
		if r.here.Operation != nil {
			r.here.Partial = append(r.here.Partial, r.here.Operation.Result)
			r.abandoned, r.here.Operation = r.here.Operation, nil
		}
		clear(r.here.Stages)
		return nil
	case r.here.Operation != nil:
		return errorf(ErrPending, "a %s is in progress", r.here.Operation.Kind)
	}
	if err := r.dropUndoneChanges(ctx); err != nil {
		return err
	}
	var staged []string
	for _, s := range r.here.Stages {
		staged = slices.AppendSeq(slices.AppendSeq(staged, maps.Keys(s.Paths)), maps.Keys(s.FileMetadata))
	}
	slices.Sort(staged)
	return aboutPaths(ErrStaged, slices.Compact(staged))
}
