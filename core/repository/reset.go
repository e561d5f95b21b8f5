package repository

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/storage"
)

// ResetOptions adjust Reset.
type ResetOptions struct {
	// Revision is a specifier for the version to put on disk, if not the current one.
	Revision string
	// Purge also deletes untracked files, but not ignored ones.
	Purge bool
	// Force also resets paths that are staged, and unstages them.
	Force bool
}

// Reset discards the edits at and below some paths. It fails with ErrStaged if any is staged.
func (r *Repository) Reset(ctx context.Context, paths []string, options ResetOptions) ([]FileUpdate, error) {
	return changing(ctx, r, "reset", func() ([]FileUpdate, error) {
		if err := checkPaths(paths...); err != nil {
			return nil, err
		}
		within, target := scopeOf(paths), r.base()
		var staged []string
		for _, s := range r.Stages {
			staged = append(staged, s.Paths.take(within.has).paths()...)
		}
		if slices.Sort(staged); len(staged) > 0 && !options.Force {
			return nil, &PathsError{ErrStaged, staged}
		}
		if options.Revision != "" {
			found, err := r.resolve(ctx, options.Revision)
			if err != nil {
				return nil, err
			}
			target = found.Signature
		}
		plan, err := r.planResetTo(ctx, target, paths, options.Purge)
		if err != nil {
			return nil, err
		}
		updates, err := r.carryOut(ctx, plan, checkoutOptions{}, nil)
		if err != nil {
			return updates, err
		}
		differences, err := r.scan(ctx, paths, false)
		r.Dirty.replace(within, marksOf(differences))
		maps.DeleteFunc(r.Dirty, func(path string, _ mark) bool { return !utf8.ValidString(path) })
		return updates, err
	})
}

// planResetTo also deletes the tracked files that the target lacks.
func (r *Repository) planResetTo(ctx context.Context, target storage.Hash, paths []string, purge bool) (*workdir.Plan, error) {
	to, err := r.side(ctx, target)
	if err != nil {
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
	changes, err := r.compare(ctx, r.base(), target, diff.TreeOptions{NoMoves: true, Paths: slices.DeleteFunc(slices.Clone(paths), func(string) bool { return scopeOf(paths) == nil })})
	for _, change := range changes {
		if known[change.Path] = (mark{}); !plan.Has(change.Path) && !change.New.Exists() && err == nil {
			err = overwrite(ctx, plan, to, change.Path)
		}
	}
	return plan, cmp.Or(err, r.requireKnown(ctx, slices.DeleteFunc(slices.Clone(paths), r.isOnDisk), known))
}
