package repository

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// conflictsAt returns the paths of the conflicts at or below some paths, or of all.
func (r *Repository) conflictsAt(paths []string) ([]string, error) {
	if r.here.Operation == nil {
		return nil, ErrNotPending
	}
	all := slices.Sorted(maps.Keys(r.here.Operation.Conflicts))
	concerns := func(within scope) func(string) bool {
		return func(path string) bool {
			c := r.here.Operation.Conflicts[path]
			return within.has(path) || c.Mine.Path != "" && within.has(c.Mine.Path) || c.Theirs.Path != "" && within.has(c.Theirs.Path)
		}
	}
	for _, path := range paths {
		if path != "" && !slices.ContainsFunc(all, concerns(scopeOf([]string{path}))) {
			return nil, errorf(ErrNoFile, "there is no conflict at %s", path)
		}
	}
	wanted := concerns(scopeOf(paths))
	return slices.DeleteFunc(all, func(path string) bool { return !wanted(path) }), nil
}

// withConflicts runs a method on the conflicts at some paths, and returns them as it left them.
func (r *Repository) withConflicts(ctx context.Context, paths []string, work func(conflicted []string) ([]string, error)) ([]Conflict, error) {
	return changing(ctx, r, "resolve", func() (conflicts []Conflict, err error) {
		conflicted, err := r.conflictsAt(paths)
		if err == nil {
			conflicted, err = work(conflicted)
		}
		for _, path := range conflicted {
			conflicts = append(conflicts, r.here.Operation.Conflicts[path].describe(path))
		}
		return conflicts, err
	})
}

// ResolveConflicts settles the conflicts at or below some paths, or all that are unresolved.
// If none of those is, a side is taken anew wherever one was taken before.
// It refuses to take a file from disk that still has conflict markers, or that the view hides.
func (r *Repository) ResolveConflicts(ctx context.Context, paths []string, how Resolution) ([]Conflict, error) {
	if how != ResolvedOnDisk && how != ResolvedMine && how != ResolvedTheirs {
		return nil, errorf(ErrInvalid, "%q is no way to resolve a conflict", how)
	}
	return r.withConflicts(ctx, paths, func(conflicted []string) ([]string, error) {
		resolution := func(path string) Resolution { return r.here.Operation.Conflicts[path].Resolution }
		changesSides := how != ResolvedOnDisk && !slices.ContainsFunc(conflicted, func(path string) bool { return resolution(path) == Unresolved })
		conflicted = slices.DeleteFunc(conflicted, func(path string) bool {
			switch was := resolution(path); {
			case was == Unresolved || slices.Contains(paths, path):
				return false
			case changesSides && was == ResolvedOnDisk:
				r.warnf("%s was resolved by hand, and stays so unless it is named", path)
				return true
			default:
				return !changesSides || was == how
			}
		})
		return conflicted, r.settle(ctx, conflicted, how)
	})
}

func (r *Repository) settle(ctx context.Context, conflicted []string, how Resolution) (err error) {
	op, plan := r.here.Operation, workdir.NewPlan()
	for _, path := range conflicted {
		op.Conflicts[path].Resolution = how
	}
	if how != ResolvedOnDisk {
		err = r.takeSide(ctx, plan, conflicted, how)
	} else if err = r.requireOnDisk(ctx, conflicted); err == nil {
		// A file that stays deleted takes along the directories that were made for it.
		deleted := slices.DeleteFunc(slices.Clone(conflicted), func(path string) bool { return !op.Conflicts[path].isDeletedHere() || r.isOnDisk(path) })
		err = r.takeSide(ctx, plan, deleted, ResolvedMine)
	}
	if err != nil {
		return err
	}
	for _, path := range conflicted {
		op.Conflicts[path].removeSideFiles(plan, path)
	}
	_, err = r.carryOut(ctx, plan, checkoutOptions{}, nil)
	return err
}

func (r *Repository) requireOnDisk(ctx context.Context, conflicted []string) error {
	hidden := slices.DeleteFunc(slices.Clone(conflicted), func(path string) bool { return !r.here.Operation.Conflicts[path].Hidden })
	return cmp.Or(aboutPaths(errorf(ErrConflicts, "these are outside the view, so choose mine or theirs"), hidden), r.requireNoMarkers(ctx, conflicted))
}

// takeSide changes the operation's result so that, wherever a conflict reaches, it has what
// one side has.
func (r *Repository) takeSide(ctx context.Context, plan *workdir.Plan, conflicted []string, how Resolution) error {
	op := r.here.Operation
	var paths []string
	for _, path := range conflicted {
		paths = append(paths, op.Conflicts[path].reach(path)...)
	}
	return r.takeFrom(ctx, plan, paths, func(part *mountMerge) storage.Hash {
		if how == ResolvedMine {
			return part.Ours
		}
		return part.Theirs
	})
}

// reach returns the paths at which either side, or the result, has the file in question.
func (c *conflict) reach(path string) []string {
	return slices.DeleteFunc([]string{path, c.Mine.Path, c.Theirs.Path}, func(path string) bool { return path == "" })
}

// reach returns the paths at which resolving any of the conflicts may write.
func (op *operation) reach() (paths []string) {
	for path, c := range op.Conflicts {
		paths = append(paths, c.reach(path)...)
	}
	return paths
}

// takeFrom gives some paths of the operation's result what one of its revisions has there, in whichever
// repository each is merged, and plans the same for the disk.
func (r *Repository) takeFrom(ctx context.Context, plan *workdir.Plan, paths []string, choose func(*mountMerge) storage.Hash) error {
	if slices.Sort(paths); len(paths) == 0 {
		return nil
	}
	op, paths := r.here.Operation, slices.Compact(paths)
	at := placement{op.Result, r.here.Mounts.Layout.clone()}
	own, err := r.takeInMounts(ctx, at.Layout, paths, choose)
	if err == nil && len(own) > 0 {
		at.Revision, err = r.graft(ctx, op.Result, choose(&mountMerge{Ours: op.Ours, Theirs: op.Theirs, Original: op.Original}), own, op.Metadata.Metadata)
	}
	if err != nil {
		return err
	}
	if at, err = r.placeFor(ctx, at.Revision, checkoutOptions{layout: &at.Layout}); err != nil {
		return err
	}
	before, err := r.side(ctx, op.Result)
	if err != nil {
		return err
	}
	after, err := r.sideOf(ctx, at)
	if err != nil {
		return err
	}
	if err := plan.Move(ctx, before, after, false); err != nil {
		return err
	}
	for _, path := range paths {
		if err := overwrite(ctx, plan, after, path); err != nil {
			return err
		}
	}
	op.Result, r.here.Mounts.Layout = at.Revision, at.Layout
	r.stage().Paths.take(scopeOf(paths).has)
	return nil
}

// graft returns a revision on no branch that has the tree of one, but at some paths that of another.
func (r *Repository) graft(ctx context.Context, onto, source storage.Hash, paths []string, m metadata.Metadata) (none storage.Hash, _ error) {
	editor, err := r.edit(ctx, onto, none)
	if err != nil {
		return none, err
	}
	tree, err := r.tree(ctx, source)
	if err != nil {
		return none, err
	}
	if err := editor.Graft(ctx, tree, paths); err != nil {
		return none, err
	}
	for _, path := range paths {
		if err := prune(ctx, editor, tree, workdir.Parent(path)); err != nil {
			return none, err
		}
	}
	made, err := editor.Commit(ctx, m)
	if err != nil {
		return none, err
	}
	return made.Signature, nil
}

// prune removes a directory, and then those above it, as long as each is empty and another
// tree lacks it.
func prune(ctx context.Context, editor *revision.Editor, source *revision.Tree, dir string) error {
	for ; dir != ""; dir = workdir.Parent(dir) {
		if kept, err := source.Find(ctx, dir); err != nil || kept.Exists() {
			return err
		}
		node, err := editor.Find(ctx, dir)
		if err != nil || !node.IsDirectory() {
			return err
		}
		if names, err := editor.Names(ctx, node.ID); err != nil || len(names) > 0 {
			return err
		}
		if err := editor.Remove(ctx, node.ID); err != nil {
			return err
		}
	}
	return nil
}

// Unresolve opens the conflicts at or below some paths, or all, again. The files stay as they are.
func (r *Repository) Unresolve(ctx context.Context, paths []string) ([]Conflict, error) {
	return r.withConflicts(ctx, paths, func(conflicted []string) ([]string, error) {
		return conflicted, r.reopen(ctx, workdir.NewPlan(), conflicted)
	})
}

func (r *Repository) reopen(ctx context.Context, plan *workdir.Plan, conflicted []string) error {
	for _, path := range conflicted {
		r.here.Operation.Conflicts[path].Resolution = Unresolved
	}
	if err := r.planConflicts(ctx, plan, r.here.Operation, conflicted); err != nil {
		return err
	}
	_, err := r.carryOut(ctx, plan, checkoutOptions{}, nil)
	return err
}

// Restart gives the files that the operation touched at or below some paths, or all of them,
// what the merge first gave them, and opens their conflicts again.
func (r *Repository) Restart(ctx context.Context, paths []string) ([]Conflict, error) {
	return r.withConflicts(ctx, nil, func(all []string) ([]string, error) {
		touched, err := r.touched(ctx)
		if err != nil {
			return nil, err
		}
		within, plan := scopeOf(paths), workdir.NewPlan()
		outside := func(path string) bool { return !within.has(path) }
		conflicted := slices.DeleteFunc(all, outside)
		if touched = slices.DeleteFunc(touched, outside); len(touched) == 0 && within != nil {
			return nil, errorf(ErrNoFile, "the %s did not touch %s", r.here.Operation.Kind, paths[0])
		}
		for _, path := range conflicted {
			touched = append(touched, r.here.Operation.Conflicts[path].reach(path)...)
		}
		if err := r.takeFrom(ctx, plan, touched, func(part *mountMerge) storage.Hash { return part.Original }); err != nil {
			return nil, err
		}
		return conflicted, r.reopen(ctx, plan, conflicted)
	})
}
