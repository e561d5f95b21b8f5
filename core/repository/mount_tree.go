package repository

import (
	"cmp"
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// mountedTree is a revision's tree with a layout mounted in it.
type mountedTree struct {
	*revision.Tree
	mounts []*mount
}

func (r *Repository) mountedTree(ctx context.Context, at placement) (t mountedTree, err error) {
	if t.Tree, err = r.tree(ctx, at.Revision); err != nil || len(at.Layout) == 0 {
		return t, err
	}
	var mounts []revision.Mount
	var add func(*Repository, layout) error
	add = func(outer *Repository, l layout) error {
		for _, m := range l {
			if !m.Pin.exists() {
				mounts, t.mounts = append(mounts, revision.Mount{Path: m.Path}), append(t.mounts, m)
			}
			if !m.isOpen() {
				continue
			}
			inner, err := outer.enter(ctx, m)
			if err != nil {
				return err
			}
			tree, err := inner.tree(ctx, m.Pin.Revision)
			if err != nil {
				return m.blame(err)
			}
			mounts = append(mounts, revision.Mount{Path: m.Path, Tree: tree, Directory: m.Pin.Directory, Repository: m.Pin.Repository, Overlay: m.IsLayer})
			t.mounts = append(t.mounts, m)
			if err := add(inner, m.Inner); err != nil {
				return err
			}
		}
		return nil
	}
	if err = add(r, at.Layout); err == nil {
		t.Tree, err = t.Mounted(ctx, mounts)
	}
	return t, err
}

// owner returns the mount that has a path, or would get it. That is nil for the repository itself.
func (t mountedTree) owner(ctx context.Context, path string) (*mount, error) {
	i, err := t.Owner(ctx, path)
	if i == revision.Unmounted {
		return nil, err
	}
	return t.mounts[i], err
}

// placed returns the base with the mounts that are on disk.
func (r *Repository) placed() placement { return placement{r.base(), r.here.Mounts.Layout} }

// placement returns any revision with those of its mounts that are on disk too.
func (r *Repository) placement(ctx context.Context, signature storage.Hash) (at placement, err error) {
	at = placement{signature, r.here.Mounts.Layout}
	if signature == r.base() {
		return at, nil
	}
	if op := r.here.Operation; op != nil {
		at.Layout = op.Before
	}
	if len(at.Layout) > 0 {
		at.Layout, err = r.arrange(ctx, signature, at.Layout, arranging{view: r.view(), look: true})
	}
	return at, err
}

// wishedLayout returns the layout that an update starts from: the one on disk, less what an
// operation that is being discarded did to it.
func (r *Repository) wishedLayout() layout {
	if r.abandoned != nil {
		return r.abandoned.Before
	}
	return r.here.Mounts.Layout
}

// withLinkChanges adds to a scan of some paths the links there that were added, updated or removed.
// A link whose directory is gone is removed, and the files that were in it are not listed.
func (r *Repository) withLinkChanges(found []workdir.Difference, paths []string) []workdir.Difference {
	within := scopeOf(paths)
	for m := range r.here.Mounts.Layout.all() {
		if m.IsLayer || !within.has(m.Path) {
			continue
		}
		file, _ := r.disk.Stat(m.Path)
		isAt := func(d workdir.Difference) bool { return sameFold(d.Path, m.Path) }
		switch i := slices.IndexFunc(found, isAt); {
		case i >= 0 && found[i].Action == revision.Deleted && m.isOpen():
			found = slices.DeleteFunc(found, func(d workdir.Difference) bool { return m.holds(d.Path) })
		case !m.isChanged():
		case i >= 0 && found[i].IsFile():
			found[i].Replaces = true
		default:
			found = append(slices.DeleteFunc(found, isAt), workdir.Difference{Action: m.change(), File: file})
			slices.SortStableFunc(found, func(a, b workdir.Difference) int { return cmp.Compare(a.Path, b.Path) })
		}
	}
	return found
}

// requireOpen fails with remote.ErrDenied for a path inside a link whose files are not on disk.
func (r *Repository) requireOpen(paths ...string) error {
	for m := range r.here.Mounts.Layout.all() {
		if i := slices.IndexFunc(paths, m.holds); i >= 0 && !m.IsLayer && m.Closed != "" && m.Closed != closedByView {
			return errorf(remote.ErrDenied, "%s is inside %s, which is left empty: %s", paths[i], m.name(), m.Closed)
		}
	}
	return nil
}

// requireUnmounted fails if a path leads to a mount, which cannot be moved as its files can.
func (r *Repository) requireUnmounted(path string) error {
	if m := r.here.Mounts.Layout.find(func(m *mount) bool { return m.Pin.exists() && workdir.IsWithin(m.Path, path) }); m != nil {
		return errorf(ErrBadPath, "%s cannot be moved; remove it, and add it at the new path", m.name())
	}
	return nil
}

// requireOwnPaths fails if one of some paths is in a mount, for something that cannot be done there.
func (r *Repository) requireOwnPaths(ctx context.Context, toDo string, paths []string) error {
	if len(r.here.Mounts.Layout) == 0 {
		return nil
	}
	tree, err := r.mountedTree(ctx, r.placed())
	for i := 0; i < len(paths) && err == nil; i++ {
		var owner *mount
		if owner, err = tree.owner(ctx, paths[i]); owner != nil {
			return errorf(ErrBadPath, "%s belongs to %s; %s in a clone of that repository", paths[i], owner.name(), toDo)
		}
	}
	return cmp.Or(err, r.requireOpen(paths...))
}

// inLayers returns those of some paths that belong to a layer.
func (r *Repository) inLayers(ctx context.Context, paths []string) (found []string, _ error) {
	l := r.here.Mounts.Layout
	if l.find(func(m *mount) bool { return m.IsLayer }) == nil {
		return nil, nil
	}
	tree, err := r.mountedTree(ctx, r.placed())
	for i := 0; i < len(paths) && err == nil; i++ {
		var owner *mount
		if owner, err = tree.owner(ctx, paths[i]); owner != nil && l.trail(owner)[0].IsLayer {
			found = append(found, paths[i])
		}
	}
	return found, err
}
