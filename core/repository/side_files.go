package repository

import (
	"context"
	"errors"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The suffixes of the files that hold the three versions beside a conflict.
const (
	mineSuffix   = "~mine"
	theirsSuffix = "~theirs"
	baseSuffix   = "~base"
)

// isDeletedHere reports a file that only the other side still has. It is in the merged
// tree, but on disk it is only beside its path.
func (c *conflict) isDeletedHere() bool {
	return c.Kind == merge.ModifiedAndDeleted && c.Mine.Path == ""
}

// versionsBeside returns, by suffix, those that are worth showing beside the file itself.
func (c *conflict) versionsBeside() map[string]Version {
	switch {
	case c.HasMarkers:
		return map[string]Version{baseSuffix: c.Base, mineSuffix: c.Mine, theirsSuffix: c.Theirs}
	case c.isDeletedHere():
		return map[string]Version{theirsSuffix: c.Theirs}
	default:
		return map[string]Version{baseSuffix: c.Base, theirsSuffix: c.Theirs}
	}
}

// planConflicts shows some of an operation's conflicts on disk, as far as the view does.
func (r *Repository) planConflicts(ctx context.Context, plan *workdir.Plan, op *operation, paths []string) error {
	result, err := r.side(ctx, op.Result)
	if err != nil {
		return err
	}
	for _, path := range paths {
		c := op.Conflicts[path]
		isDir := c.Mine.node().IsDirectory() && c.Theirs.node().IsDirectory()
		written := slices.Concat(c.Beside, r.abandoned.beside(path))
		if c.Hidden, c.Beside = result.View.ExcludesPath(path, isDir) || checkPaths(path) != nil, nil; c.Hidden {
			continue
		}
		if c.isDeletedHere() {
			plan.Omit(path)
		}
		for suffix, version := range c.versionsBeside() {
			// A tree that came from Git may have a file of that name.
			tracked, err := result.Tree.Find(ctx, path+suffix)
			if err != nil {
				return err
			}
			if version.Type != revision.File || tracked.Exists() || checkPaths(path+suffix) != nil || plan.Has(path+suffix) {
				continue
			}
			if !slices.Contains(written, suffix) && r.holdsOther(ctx, path+suffix, version) {
				r.warnf("%s exists already, so that version is not put beside %s", path+suffix, path)
				continue
			}
			if _, err := r.store.Flags(ctx, version.Address); errors.Is(err, storage.ErrObliterated) {
				r.warnf("%s is not written, since that version was obliterated", path+suffix)
				continue
			}
			plan.Overwrite(path+suffix, version.node())
			c.Beside = append(c.Beside, suffix)
		}
	}
	return nil
}

// holdsOther reports whether the disk has something at a path that may not be a version.
func (r *Repository) holdsOther(ctx context.Context, path string, version Version) bool {
	file, _ := r.disk.Stat(path)
	same, _ := r.disk.Holds(ctx, file, version.node().Entry)
	return file.Exists() && !same
}

// beside returns the suffixes of the side files that an operation, which may be nil, wrote for a path.
func (op *operation) beside(path string) []string {
	if op == nil || op.Conflicts[path] == nil {
		return nil
	}
	return op.Conflicts[path].Beside
}

func (c *conflict) removeSideFiles(plan *workdir.Plan, path string) {
	for _, suffix := range c.Beside {
		if !plan.Has(path + suffix) {
			plan.Overwrite(path+suffix, revision.Absent())
		}
	}
}

// removeSideFiles does nothing for a nil operation.
func (op *operation) removeSideFiles(plan *workdir.Plan) {
	if op != nil {
		for path, c := range op.Conflicts {
			c.removeSideFiles(plan, path)
		}
	}
}
