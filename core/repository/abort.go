package repository

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Abort ends the operation in progress, and puts back the files that it touched. Edits to
// those that merged cleanly go to a stash. Edits to other files stay, and so does what other
// stages than the one in use have of them. It fails with
// ErrLocalChanges if a file is to replace a directory in which new files were made.
func (r *Repository) Abort(ctx context.Context) ([]FileUpdate, error) {
	return changing(ctx, r, "abort", func() ([]FileUpdate, error) {
		if r.here.Operation != nil && r.here.Operation.Rebase != nil {
			return r.abortRebase(ctx)
		}
		return r.abort(ctx)
	})
}

func (r *Repository) abort(ctx context.Context) ([]FileUpdate, error) {
	if r.here.Operation == nil {
		return nil, ErrNotPending
	}
	current, err := r.side(ctx, r.here.Revision)
	if err != nil {
		return nil, err
	}
	touched, err := r.touched(ctx)
	if err != nil {
		return nil, err
	}
	op := r.here.Operation
	spared := marks{}
	for _, path := range op.Found {
		spared[path] = mark{}
	}
	err = r.rescueEdits(ctx, r.here.Revision, func(path string) bool { return spared.has(path) || op.Conflicts[path] != nil })
	if err != nil {
		return nil, err
	}
	updates, err := r.checkout(ctx, r.here.Revision, checkoutOptions{force: workdir.Overwrite, layout: &op.Before, adjust: func(plan *workdir.Plan) error {
		plan.Drop(op.Found...)
		op.removeSideFiles(plan)
		for path := range op.Conflicts {
			if err := overwrite(ctx, plan, current, path); err != nil {
				return err
			}
		}
		return nil
	}})
	if err != nil {
		return updates, err
	}
	r.here.Operation = nil
	delete(r.here.Stages, r.options.Stage)
	wasTouched := func(path string) bool {
		_, found := slices.BinarySearch(touched, path)
		return found
	}
	for _, s := range r.here.Stages {
		s.Paths.take(wasTouched)
		maps.DeleteFunc(s.FileMetadata, func(path string, _ blob) bool { return wasTouched(path) })
	}
	return updates, nil
}

// rescueEdits puts in a stash the edits that going from the base to a revision would
// overwrite, but for those at some paths. It leaves the files as they are.
func (r *Repository) rescueEdits(ctx context.Context, target storage.Hash, except func(path string) bool) error {
	changes, err := r.compareShown(ctx, r.base(), target, diff.TreeOptions{NoMoves: true})
	atRisk := marks{}
	for _, change := range changes {
		if !except(change.Path) {
			atRisk[change.Path] = mark{}
		}
	}
	if err != nil || len(atRisk) == 0 {
		return err
	}
	differences, err := r.scan(ctx, atRisk.paths(), true)
	edited := marksOf(differences)
	maps.DeleteFunc(edited, func(path string, entry mark) bool {
		return entry.IsDir || entry.Action == revision.Deleted || !atRisk.has(path) && !atRisk.has(entry.From)
	})
	if err != nil || len(edited) == 0 {
		return err
	}
	// A stash is of this repository and its links.
	if layered, err := r.inLayers(ctx, edited.paths()); err != nil || len(layered) > 0 {
		return cmp.Or(err, aboutPaths(ErrLocalChanges, layered))
	}
	kind := r.here.Operation.Kind
	s := &stash{Time: time.Now(), Dirty: edited}
	if err := r.storeStash(ctx, s, fmt.Sprintf("Edits during a %s on %s", kind, r.branch().name())); err != nil {
		return err
	}
	r.state.Stashes = slices.Insert(r.state.Stashes, 0, *s)
	r.warnf("%v", aboutPaths(fmt.Errorf("edits made during the %s go to a stash, and `lore stash pop` brings them back", kind), edited.paths()))
	return r.save(ctx, "stash")
}

// overwrite plans to give a path what a side has there, unless the view hides it.
func overwrite(ctx context.Context, plan *workdir.Plan, side workdir.Side, path string) error {
	node, err := side.Tree.Find(ctx, path)
	if err == nil && checkPaths(path) == nil && !side.View.ExcludesPath(path, node.IsDirectory()) {
		plan.Overwrite(path, node)
	}
	return err
}
