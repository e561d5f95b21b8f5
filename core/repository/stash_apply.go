package repository

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// ApplyStash makes a stash's edits again, merged with what has been committed since, and
// stages what was staged. With drop, the stash then leaves the list, unless there are
// conflicts. In those the stash is the side called mine. It fails with ErrLocalChanges if
// an edit is in the way.
func (r *Repository) ApplyStash(ctx context.Context, specifier string, drop bool) (*Stashed, error) {
	return changing(ctx, r, "stash", func() (*Stashed, error) {
		if err := r.requireWholeTree(); err != nil {
			return nil, err
		}
		s, index, base, err := r.openStash(ctx, specifier)
		if err != nil {
			return nil, err
		}
		result := &Stashed{Stash: s.describe(index)}
		op := &operation{
			Kind: KindStash, Base: &base, Ours: r.here.Revision, Theirs: s.Revision, Parents: [2]storage.Hash{r.here.Revision},
			Metadata: blob{metadata.Metadata{metadata.Text(revision.KeyMessage, s.Message)}}, Result: s.Revision,
		}
		if base != r.here.Revision {
			if _, _, err := r.mergeTrees(ctx, op); err != nil {
				return nil, err
			}
		}
		if err := r.requireInView(ctx, op); err != nil {
			return nil, err
		}
		if len(op.Conflicts) > 0 {
			return result, r.stopStash(ctx, op, result)
		}
		if result.Files, err = r.editFiles(ctx, r.here.Revision, op.Result, nil); err != nil {
			return nil, err
		}
		if result.Dropped = drop && index >= 0; result.Dropped {
			r.state.Stashes = slices.Delete(r.state.Stashes, index, index+1)
		}
		return result, r.restoreMarks(ctx, s, base, op.Result)
	})
}

// requireInView fails if an operation has edits that the view would keep off the disk.
func (r *Repository) requireInView(ctx context.Context, op *operation) error {
	view := r.view()
	changes, err := r.compareShown(ctx, r.here.Revision, op.Result, diff.TreeOptions{NoMoves: true})
	var hidden []string
	for _, c := range changes {
		if view.ExcludesPath(c.Path, c.Old.IsDirectory() || c.New.IsDirectory()) {
			hidden = append(hidden, c.Path)
		}
	}
	return cmp.Or(err, aboutPaths(errorf(ErrBadPath, "widen the view with `lore sync --view FILE`, for it hides what the stash changes"), hidden))
}

func (r *Repository) stopStash(ctx context.Context, op *operation, result *Stashed) error {
	if err := r.requireSettled(ctx, false); err != nil {
		return err
	}
	op.Ours, op.Theirs = op.Theirs, op.Ours
	merged, err := r.operate(ctx, op, true, checkoutOptions{})
	if err == nil {
		result.Files, result.Conflicts = merged.Files, merged.Conflicts
	}
	return err
}

// FinishStash ends the taking up of a stash whose conflicts are resolved. The files stay as
// edits, and the stash stays in the list.
func (r *Repository) FinishStash(ctx context.Context) (Stash, error) {
	return changing(ctx, r, "stash", func() (Stash, error) {
		op := r.here.Operation
		if op == nil || op.Kind != KindStash {
			return Stash{}, errorf(ErrNotPending, "no stash is being applied")
		}
		if _, err := r.checkResolved(ctx); err != nil {
			return Stash{}, err
		}
		s, index, err := r.findStash(ctx, op.Ours.String())
		if err != nil {
			return Stash{}, err
		}
		plan := workdir.NewPlan()
		op.removeSideFiles(plan)
		if _, err := r.carryOut(ctx, plan, checkoutOptions{}, nil); err != nil {
			return Stash{}, err
		}
		// What it changed in links stays as edits too.
		r.here.Operation, r.here.Mounts.Layout = nil, op.Before
		return s.describe(index), r.restoreMarks(ctx, s, *op.Base, op.Result)
	})
}

// restoreMarks flags and stages what a stash did, under the paths that its files have now.
// The stash was made at origin, and result has its edits on top of the current revision.
func (r *Repository) restoreMarks(ctx context.Context, s stash, origin, result storage.Hash) error {
	if r.options.DryRun {
		return nil
	}
	since, err := r.compareShown(ctx, origin, r.here.Revision, diff.TreeOptions{})
	if err != nil {
		return err
	}
	moved := map[string]string{}
	for _, c := range since {
		if c.Action == revision.Moved {
			moved[c.From] = c.Path
		}
	}
	now := func(path string) string { return cmp.Or(moved[path], path) }
	followed := func(old marks) marks {
		renamed := make(marks, len(old))
		for path, entry := range old {
			entry.From = now(entry.From)
			renamed[now(path)] = entry
		}
		return renamed
	}
	touched := followed(s.Dirty)
	maps.Copy(r.here.Dirty, touched)
	for name, saved := range s.Stages {
		paths := followed(saved.Paths)
		for _, other := range r.here.Stages {
			other.Paths.take(paths.has)
		}
		own := r.stageNamed(name)
		maps.Copy(own.Paths, paths)
		own.Metadata = blob{own.Metadata.With(saved.Metadata.Metadata...)}
		for path, m := range saved.FileMetadata {
			own.FileMetadata[now(path)] = m
		}
	}
	changes, err := r.compareShown(ctx, r.here.Revision, result, diff.TreeOptions{NoMoves: true})
	for _, c := range changes {
		touched[c.Path] = mark{}
	}
	if err != nil || len(touched) == 0 {
		return err
	}
	return r.refreshFlags(ctx, StatusOptions{Paths: touched.paths()})
}
