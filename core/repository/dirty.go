package repository

import (
	"cmp"
	"context"
	"maps"

	"github.com/lorebridge/lorebridge/core/revision"
)

// MarkDirty flags some paths as changed, for a Status or Stage that does not scan. It reads
// no content, but does look through a directory. It returns the flagged changes there.
func (r *Repository) MarkDirty(ctx context.Context, paths []string) ([]FileStatus, error) {
	return changing(ctx, r, "dirty", func() ([]FileStatus, error) {
		if err := r.markDirty(ctx, paths); err != nil {
			return nil, err
		}
		return r.listChanges(ctx, scopeOf(paths))
	})
}

func (r *Repository) markDirty(ctx context.Context, paths []string) error {
	if err := checkPaths(paths...); err != nil {
		return err
	}
	base, err := r.side(ctx, r.base())
	if err != nil {
		return err
	}
	var others []string
	found := marks{}
	for _, path := range paths {
		node, err := base.Tree.Find(ctx, path)
		if err != nil {
			return err
		}
		if file, _ := r.disk.Stat(path); file.IsFile() && node.Type == revision.File && !base.View.ExcludesPath(path, false) {
			found[path] = mark{Action: revision.Modified}
		} else {
			others = append(others, path)
		}
	}
	if len(others) > 0 {
		differences, err := r.scanAgainst(ctx, base, others, false)
		if err != nil {
			return err
		}
		maps.Copy(found, marksOf(differences))
	}
	if err := cmp.Or(r.requireKnown(ctx, others, found), checkPaths(found.paths()...)); err != nil {
		return err
	}
	r.here.Dirty.replace(scopeOf(paths), found)
	return nil
}

// MarkMoved flags that a tracked path was moved on disk to another, or with asCopy that it was
// copied. Staging the new path then keeps the history of a move.
func (r *Repository) MarkMoved(ctx context.Context, from, to string, asCopy bool) ([]FileStatus, error) {
	return changing(ctx, r, "dirty", func() ([]FileStatus, error) {
		action, paths := revision.Moved, []string{from, to}
		if asCopy {
			action, paths = revision.Copied, paths[1:]
		}
		if err := r.checkMove(ctx, from, to); err != nil {
			return nil, err
		}
		if err := r.markDirty(ctx, paths); err != nil {
			return nil, err
		}
		if err := r.markMove(ctx, r.here.Dirty, action, from, to); err != nil {
			return nil, err
		}
		return r.listChanges(ctx, scopeOf(paths))
	})
}
