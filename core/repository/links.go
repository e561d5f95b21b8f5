package repository

import (
	"cmp"
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// LinkOptions adjust AddLink.
type LinkOptions struct {
	// Pin is a specifier in the linked repository. The default is the tip of the branch that mirrors
	// the current one, or else of the default branch.
	Pin string
	// DisableBranching keeps the link on the pin's branch. Its repository then gets no mirrors of
	// this one's branches, and takes no part in merges.
	DisableBranching bool
}

// AddLink mounts a directory of another repository at a path, writes its files, and stages that.
// The location may also be the name or id of a repository beside the remote. Nothing may be at the
// path but an empty directory, and whatever is tracked there must be staged as deleted.
func (r *Repository) AddLink(ctx context.Context, path, location, source string, options LinkOptions) (*MountChange, error) {
	return changing(ctx, r, "link add", func() (*MountChange, error) {
		if path == "" {
			return nil, errorf(ErrBadPath, "a link cannot be at the top of the working tree, but a layer can")
		}
		if err := cmp.Or(checkPaths(path, source), r.requireMountable(path)); err != nil {
			return nil, err
		}
		l := r.here.Mounts.Layout.clone()
		if m := l.link(path); m != nil && r.wasJustAdded(ctx, m, location, source, options) {
			return r.changeMount(ctx, l, m, m.Pin.Revision, checkoutOptions{})
		}
		outer, m, err := r.placeLink(ctx, &l, path)
		if err != nil {
			return nil, err
		}
		if m.Source, m.Hint = source, ""; options.DisableBranching {
			m.Pin.Flags = revision.LinkNoBranching
		}
		inner, err := outer.attach(ctx, m, location)
		if err != nil {
			return nil, err
		}
		target, err := inner.choosePin(ctx, options.Pin)
		if err != nil {
			return nil, err
		}
		if err := cmp.Or(inner.requireSource(ctx, target), inner.repin(ctx, target)); err != nil {
			return nil, err
		}
		return r.changeMount(ctx, l, m, storage.Hash{}, checkoutOptions{restore: []string{path}})
	})
}

// wasJustAdded reports whether a link that is not committed is what a call asks for, as when that
// is run again after a kill that came late.
func (r *Repository) wasJustAdded(ctx context.Context, m *mount, location, source string, options LinkOptions) bool {
	if !m.isOpen() || m.Committed.exists() || m.follows() == options.DisableBranching || !sameFold(m.Source, source) {
		return false
	}
	location, _ = r.expand(ctx, location) // What is wrong with it, the call goes on to report.
	if id, _ := r.identify(ctx, location); id != m.Pin.Repository {
		return false
	}
	l := r.here.Mounts.Layout.clone()
	inner, err := r.enterLink(ctx, l, m.Path)
	if err != nil {
		return false
	}
	target, _ := inner.choosePin(ctx, options.Pin)
	return target == m.Pin.Revision
}

// placeLink adds a link with no pin to a layout, and returns it with the repository that holds it.
func (r *Repository) placeLink(ctx context.Context, l *layout, path string) (*Repository, *mount, error) {
	if m := l.find(func(m *mount) bool { return m.Pin.exists() && workdir.IsWithin(m.Path, path) }); m != nil {
		return nil, nil, errorf(ErrBadPath, "%s is in the way", m.name())
	}
	tree, err := r.mountedTree(ctx, placement{r.base(), *l})
	if err == nil {
		err = r.requireVacant(ctx, tree, path)
	}
	if err != nil {
		return nil, nil, err
	}
	owner, err := tree.owner(ctx, path)
	if err != nil {
		return nil, nil, err
	}
	outer, err := r.reach(ctx, *l, owner)
	if err != nil {
		return nil, nil, err
	}
	if removed := l.link(path); removed != nil {
		return outer, removed, nil
	} else if removed := l.find(func(m *mount) bool { return !m.Pin.exists() && (m.holds(path) || workdir.IsWithin(m.Path, path)) }); removed != nil {
		return nil, nil, errorf(ErrBadPath, "commit the removal of %s first", removed.name())
	}
	if owner != nil {
		l = &owner.Inner
	}
	m := &mount{Path: path, Covers: outer.covers(ctx, outer.base(), path)}
	*l = append(*l, m)
	return outer, m, nil
}

// requireVacant fails unless a link at a path would hide nothing.
func (r *Repository) requireVacant(ctx context.Context, tree mountedTree, path string) error {
	file, err := r.disk.Stat(path)
	names, _ := r.disk.Names(path)
	isResumed := slices.ContainsFunc(r.here.Mounts.Partial, func(at placement) bool { return at.Layout.link(path) != nil })
	switch {
	case err != nil:
		return err
	case file.Blocker != "":
		return errorf(ErrBadPath, "%s is beyond %s, which is not a directory", path, file.Blocker)
	case file.Exists() && (!file.IsDir() || len(names) > 0 && !isResumed):
		return errorf(ErrBadPath, "%s is not an empty directory; move what is there away, or choose another path", path)
	}
	node, err := tree.Find(ctx, path)
	if err != nil {
		return err
	}
	for above := workdir.Parent(path); above != ""; above = workdir.Parent(above) {
		if node, _ := tree.Find(ctx, above); node.Type == revision.File {
			return errorf(ErrBadPath, "%s is beyond the tracked file %s; commit its deletion first", path, above)
		}
	}
	return walkTree(ctx, tree.Tree, path, node, func(path string, node revision.Node) (bool, error) {
		if entry := r.stage().Paths[path]; !node.IsDirectory() && entry.Action != revision.Deleted && !entry.Replaces {
			return false, errorf(ErrBadPath, "%s is tracked; stage its deletion first, or choose another path", path)
		}
		return true, nil
	})
}

// requireSource fails unless a revision has a directory of its own to mount.
func (r *Repository) requireSource(ctx context.Context, signature storage.Hash) error {
	tree, err := r.tree(ctx, signature)
	for path := r.at.Source; path != "" && err == nil; path = workdir.Parent(path) {
		var node revision.Node
		switch node, err = tree.Find(ctx, path); node.Type {
		case revision.Link:
			return errorf(ErrBadPath, "%s is a link there; mount the repository that it leads to", path)
		case revision.File:
			return errorf(ErrBadPath, "%s is a file there, and only a directory can be mounted", path)
		}
	}
	return err
}

// RemoveLink deletes a link's files and stages its removal. Untracked files stay. Without force it
// fails with ErrLocalChanges if a tracked one was edited.
func (r *Repository) RemoveLink(ctx context.Context, path string, force bool) (*MountChange, error) {
	return changing(ctx, r, "link remove", func() (*MountChange, error) {
		l := r.here.Mounts.Layout.clone()
		inner, err := r.enterLink(ctx, l, path)
		if err = cmp.Or(err, r.requireMountable("")); err != nil {
			return nil, err
		}
		m := inner.at
		if err := r.requireUneditedIn(ctx, m, force); err != nil {
			return nil, err
		}
		change := &MountChange{Mount: inner.describeMount(ctx), Previous: m.Pin.Revision}
		m.Pin, m.Inner, m.Closed = pin{}, nil, ""
		if change.Files, err = r.checkout(ctx, r.base(), forceWithin(m, force).to(l)); err != nil {
			return nil, err
		}
		r.stageLink(m)
		return change, nil
	})
}
