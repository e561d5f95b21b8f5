package repository

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// ResetOptions adjust Reset.
type ResetOptions struct {
	// Revision is a specifier for the version to put on disk, if not the current one.
	Revision string
	// LastMergedFrom, instead, takes the newest revision of a branch that the current one follows from.
	LastMergedFrom string
	// Purge also deletes untracked files, but not ignored ones.
	Purge bool
	// Force also resets paths that are staged, and unstages them. It deletes whatever is in
	// a directory that stands where a file belongs.
	Force bool
}

// Reset discards the edits at and below some paths. It fails with ErrStaged if any is staged.
func (r *Repository) Reset(ctx context.Context, paths []string, options ResetOptions) ([]FileUpdate, error) {
	return changing(ctx, r, "reset", func() ([]FileUpdate, error) {
		if err := cmp.Or(checkPaths(paths...), r.dropUndoneChanges(ctx)); err != nil {
			return nil, err
		}
		within := scopeOf(paths)
		var staged []string
		for _, s := range r.here.Stages {
			staged = append(staged, s.Paths.take(within.has).paths()...)
		}
		staged = slices.DeleteFunc(staged, func(path string) bool { return r.here.Mounts.Layout.link(path) != nil })
		if slices.Sort(staged); len(staged) > 0 && !options.Force {
			return nil, &PathsError{ErrStaged, staged}
		}
		target, err := r.resetTarget(ctx, options)
		if err != nil {
			return nil, err
		}
		relinked, err := r.resetLinks(ctx, within)
		if err != nil {
			return nil, err
		}
		plan, err := r.planResetTo(ctx, target, paths, relinked, options.Purge)
		if err != nil {
			return nil, err
		}
		updates, err := r.carryOut(ctx, plan, checkoutOptions{force: userForce(options.Force)}, nil)
		if updates = append(relinked, updates...); err != nil {
			return updates, err
		}
		differences, err := r.scan(ctx, paths, false)
		r.here.Dirty.replace(within, marksOf(differences))
		maps.DeleteFunc(r.here.Dirty, func(path string, _ mark) bool { return !utf8.ValidString(path) })
		return updates, err
	})
}

// resetLinks gives up the changes to the links in a scope, and the edits that are in the way of that.
func (r *Repository) resetLinks(ctx context.Context, within scope) ([]FileUpdate, error) {
	how := checkoutOptions{force: workdir.Overwrite, discard: func(path string) bool {
		return within.has(path) && r.here.Operation.mergeIn(r.here.Mounts.Layout.link(path)) == nil
	}}
	if r.here.Mounts.Layout.find(func(m *mount) bool { return m.isChanged() && how.discard(m.Path) }) == nil {
		return nil, nil
	} else if len(r.here.Partial) > 0 {
		how.force = workdir.Careful // The checkout would reach beyond the scope.
	}
	return r.checkout(ctx, r.base(), how)
}

func (r *Repository) resetTarget(ctx context.Context, options ResetOptions) (storage.Hash, error) {
	switch {
	case options.LastMergedFrom != "":
		return r.lastMerged(ctx, options.LastMergedFrom)
	case options.Revision == "":
		return r.base(), nil
	}
	found, err := r.resolve(ctx, options.Revision)
	if err != nil {
		return storage.Hash{}, err
	}
	return found.Signature, nil
}

// lastMerged returns the newest revision that a branch shares with the current revision.
func (r *Repository) lastMerged(ctx context.Context, name string) (none storage.Hash, _ error) {
	b, err := r.findBranch(ctx, name)
	if err != nil {
		return none, err
	} else if b.ID == r.here.Branch {
		return none, errorf(ErrInvalid, "%s is the current branch; name one that was merged into it", b.name())
	}
	tip, err := r.latest(ctx, b)
	if err != nil {
		return none, err
	}
	sides, err := r.sides(ctx, none, r.here.Revision, tip)
	if err != nil {
		return none, err
	}
	bases, err := merge.Bases(ctx, r.store, sides.Ours, sides.Theirs)
	if len(bases) == 0 {
		return none, cmp.Or(err, errorf(ErrNoRevision, "nothing of %s was ever merged here", b.name()))
	}
	return slices.MaxFunc(bases, func(a, b *revision.Revision) int { return cmp.Compare(a.Number, b.Number) }).Signature, nil
}

// respellDirectories undoes a change of case in the names of directories. Unlike a file,
// one cannot be written anew, for it may hold untracked files.
func (r *Repository) respellDirectories(ctx context.Context, paths []string) error {
	differences, err := r.scan(ctx, paths, false)
	if err != nil || r.options.DryRun {
		return err
	}
	return r.restoreSpellings(slices.DeleteFunc(differences, func(d workdir.Difference) bool { return d.Action != revision.Moved || !d.IsDir() }))
}

// planResetTo also deletes the tracked files that the target lacks. It leaves out what is done already.
func (r *Repository) planResetTo(ctx context.Context, target storage.Hash, paths []string, done []FileUpdate, purge bool) (*workdir.Plan, error) {
	to, err := r.side(ctx, target)
	if err != nil {
		return nil, err
	}
	if err := r.respellDirectories(ctx, paths); err != nil {
		return nil, err
	}
	plan := workdir.NewPlan()
	if err := r.planReset(ctx, plan, to, paths, purge); err != nil {
		return nil, err
	}
	known := marks{}
	for _, path := range plan.Paths() {
		known[path] = mark{}
	}
	for _, update := range done {
		if known[update.Path] = (mark{}); r.options.DryRun {
			plan.Drop(update.Path)
		}
	}
	changes, err := r.compareShown(ctx, r.base(), target, diff.TreeOptions{NoMoves: true, Paths: slices.DeleteFunc(slices.Clone(paths), func(string) bool { return scopeOf(paths) == nil })})
	for _, change := range changes {
		if known[change.Path] = (mark{}); !plan.Has(change.Path) && !change.New.Exists() && err == nil {
			err = overwrite(ctx, plan, to, change.Path)
		}
	}
	return plan, cmp.Or(err, r.requireKnown(ctx, slices.DeleteFunc(slices.Clone(paths), r.isOnDisk), known))
}
