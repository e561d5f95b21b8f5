package repository

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/remote"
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

// MountChange is the result of adding, updating or removing a link or a layer.
type MountChange struct {
	// Mount is as it is now, or as it was before it was removed.
	Mount
	// Previous is the revision that it was at, if any.
	Previous storage.Hash
	Files    []FileUpdate
	// Merge is nil unless an update had to merge.
	Merge *Merged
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

// requireMountable fails unless mounts can change now, and the view shows a path.
func (r *Repository) requireMountable(path string) error {
	switch {
	case r.here.Cloning:
		return errorf(ErrIncomplete, "the clone is not finished")
	case r.here.Operation != nil:
		return errorf(ErrPending, "a %s is in progress", r.here.Operation.Kind)
	case path != "" && r.view().ExcludesPath(path, true):
		return errorf(ErrBadPath, "%s is outside the view; widen that with `lore sync --view FILE`", path)
	default:
		return r.requireOpen(path)
	}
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

// choosePin resolves a specifier in a linked repository, or for none returns the tip that the link
// follows. A link that does not follow branches is put on that revision's.
func (r *Repository) choosePin(ctx context.Context, specifier string) (target storage.Hash, _ error) {
	followed, err := r.followedBranch(ctx)
	if err != nil {
		return target, err
	}
	// Numbers in a specifier count on that branch.
	on := *r
	on.here = &instance{Branch: followed.ID, Revision: r.here.Revision}
	if target = followed.Remote; specifier != "" {
		found, err := on.resolve(ctx, specifier)
		if err != nil {
			return target, err
		}
		if target, followed = found.Signature, found.branch; followed == nil {
			id, err := on.homeOf(ctx, found)
			if followed = r.state.Branches[id]; err != nil {
				return target, err
			}
		}
	} else if r.isOwn(ctx, r.here.Revision) && followed.ID != r.here.Branch {
		target = r.here.Revision // Its branch has not been pushed.
	}
	if target.IsZero() {
		return target, errorf(ErrNoRevision, "%s has no revision to link to; commit and push there first", r.name())
	}
	if !r.at.follows() {
		r.at.Pin.Branch = followed.ID
	}
	return target, nil
}

// followedBranch returns the link's branch. While that is a mirror with no revisions of its own, it
// returns the one that the pin is from, or else the default.
func (r *Repository) followedBranch(ctx context.Context) (*branch, error) {
	r.needAllBranches()
	snapshot, err := r.snapshot(ctx)
	if err != nil {
		return nil, err
	}
	named, _ := r.branchOf(ctx, r.here.Revision) // The pin may be what is wrong.
	choices := []storage.ID{named, r.here.Branch}
	if !r.at.follows() || r.isOwn(ctx, snapshot.Branches[r.here.Branch].Tip) {
		slices.Reverse(choices)
	}
	for _, id := range choices {
		if theirs, published := snapshot.Branches[id]; published && !theirs.Archived {
			return r.track(theirs), nil
		}
	}
	return r.track(snapshot.DefaultBranch()), nil
}

// UpdateLinkOptions adjust UpdateLink.
type UpdateLinkOptions struct {
	// Pin is a specifier in the linked repository. The default is the tip of the link's branch.
	Pin string
	// Location, if not empty, is where this working tree finds the repository from now on. The pin
	// then moves only if Pin is given too.
	Location string
	// Force discards the edits in the link that are in the way, and what is staged there.
	Force bool
}

// UpdateLink moves a link to another revision, updates its files, and stages that. If both the link and
// its branch have new revisions they are merged, which may stop on conflicts. It fails with
// ErrLocalChanges if a tracked file in it was edited.
func (r *Repository) UpdateLink(ctx context.Context, path string, options UpdateLinkOptions) (*MountChange, error) {
	return changing(ctx, r, "link update", func() (*MountChange, error) {
		l := r.here.Mounts.Layout.clone()
		inner, err := r.enterLink(ctx, l, path)
		if err == nil && options.Location != "" {
			inner, err = inner.relocateTo(ctx, options.Location)
		}
		if err = cmp.Or(err, r.requireMountable("")); err != nil {
			return nil, err
		}
		m, from := inner.at, inner.here.Revision
		if options.Location != "" && options.Pin == "" {
			return r.changeMount(ctx, l, m, from, checkoutOptions{})
		}
		if inner, err = inner.outer.descend(ctx, m); errors.Is(err, errClosed) {
			return nil, errorf(remote.ErrDenied, "%s cannot be updated: %v", m.name(), err)
		} else if err != nil {
			return nil, err
		}
		if err := r.requireUneditedIn(ctx, m, options.Force); err != nil {
			return nil, err
		}
		target, err := inner.choosePin(ctx, options.Pin)
		var diverged bool
		if err == nil && options.Pin == "" {
			target, diverged, err = inner.compareWithTip(ctx, target)
		}
		if err != nil {
			return nil, m.blame(err)
		} else if diverged {
			return r.mergeUpdate(ctx, l, inner, target)
		}
		if err := inner.repin(ctx, target); err != nil {
			return nil, m.blame(err)
		}
		return r.changeMount(ctx, l, m, from, forceWithin(m, options.Force))
	})
}

func forceWithin(m *mount, force bool) checkoutOptions {
	if force {
		return checkoutOptions{force: workdir.Overwrite, discard: m.holds}
	}
	return checkoutOptions{}
}

// relocateTo is relocate for a location that the user gave.
func (r *Repository) relocateTo(ctx context.Context, location string) (_ *Repository, err error) {
	if location, err = r.outer.expand(ctx, location); err != nil {
		return nil, err
	}
	if id, err := r.outer.identify(ctx, location); err != nil || id != r.state.ID {
		return nil, cmp.Or(err, errorf(ErrInvalid, "%s holds another repository than %s, whose id is %s", location, r.at.name(), r.state.ID))
	}
	return r.outer.relocate(ctx, r.at, location)
}

// compareWithTip returns where an update to a tip takes a link, and whether that needs a merge, as
// it does if the pin has work that was not pushed.
func (r *Repository) compareWithTip(ctx context.Context, tip storage.Hash) (target storage.Hash, diverged bool, _ error) {
	pinned := r.here.Revision
	if has, err := r.isAncestor(ctx, tip, pinned); has || err != nil {
		return pinned, false, err
	}
	if !r.isWork(pinned) || !r.isOwn(ctx, pinned) {
		return tip, false, nil
	}
	follows, err := r.isAncestor(ctx, pinned, tip)
	return tip, !follows, err
}

func (r *Repository) mergeUpdate(ctx context.Context, l layout, inner *Repository, tip storage.Hash) (*MountChange, error) {
	m, from := inner.at, inner.here.Revision
	merged, err := r.operateInMount(ctx, l, inner, tip, true, false, fmt.Sprintf("Merge %s with the remote, in %s", inner.branchName(), m.Path))
	if err != nil {
		return nil, err
	}
	change, err := r.describeChange(ctx, m, from, merged.Files)
	if err == nil {
		change.Merge = merged
	}
	return change, err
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

// enterLink enters the link at a path, at any depth of a layout.
func (r *Repository) enterLink(ctx context.Context, l layout, path string) (*Repository, error) {
	m, err := l.named(MountName{Path: path})
	if err != nil {
		return nil, err
	} else if !m.Pin.exists() {
		return nil, errorf(ErrNotFound, "%s has been removed; `lore reset %s` brings it back", m.name(), m.Path)
	}
	return r.reach(ctx, l, m)
}

// enterOpenLink is enterLink for one whose files must be on disk.
func (r *Repository) enterOpenLink(ctx context.Context, l layout, path string) (*Repository, error) {
	inner, err := r.enterLink(ctx, l, path)
	if err == nil && !inner.at.isOpen() {
		return nil, errorf(remote.ErrDenied, "%s is left empty: %s", inner.at.name(), inner.at.Closed)
	}
	return inner, err
}

// requireUneditedIn fails if something in a link is staged, or a tracked file edited. With force it unstages instead.
func (r *Repository) requireUneditedIn(ctx context.Context, m *mount, force bool) error {
	if err := r.requireUnstaged(ctx, m.holds, force); err != nil || force || len(r.here.Partial) > 0 {
		return err
	}
	differences, err := r.scan(ctx, []string{m.Path}, false)
	edited := marksOf(differences)
	maps.DeleteFunc(edited, func(path string, entry mark) bool {
		return !m.holds(path) || entry.Action == revision.Added && m.Inner.link(path) == nil
	})
	return cmp.Or(err, aboutPaths(ErrLocalChanges, edited.paths()))
}

// requireUnstaged fails with ErrStaged if some paths are staged. With force it unstages them instead.
func (r *Repository) requireUnstaged(ctx context.Context, has func(path string) bool, force bool) error {
	if err := r.dropUndoneChanges(ctx); err != nil {
		return err
	}
	staged := marks{}
	for _, s := range r.here.Stages {
		maps.Copy(staged, s.Paths.take(has))
		for path := range s.FileMetadata {
			if has(path) {
				staged[path] = mark{}
				delete(s.FileMetadata, path)
			}
		}
	}
	if force {
		return nil
	}
	return aboutPaths(ErrStaged, staged.paths())
}

// changeMount brings the files to a layout in which a mount has moved from some revision, and stages a link.
func (r *Repository) changeMount(ctx context.Context, l layout, m *mount, from storage.Hash, how checkoutOptions) (*MountChange, error) {
	if from.IsZero() {
		m.Closed = "" // If it cannot be opened, that is news.
	}
	files, err := r.checkout(ctx, r.base(), how.to(l))
	if err != nil {
		return nil, err
	}
	if from.IsZero() && !m.IsLayer {
		for _, s := range r.here.Stages {
			s.Paths.take(m.holds)
		}
		r.here.Dirty.take(m.holds)
	}
	r.stageLink(m)
	return r.describeChange(ctx, m, from, files)
}

func (r *Repository) describeChange(ctx context.Context, m *mount, from storage.Hash, files []FileUpdate) (*MountChange, error) {
	l := r.here.Mounts.Layout
	inner, err := r.reach(ctx, l, l.find(func(now *mount) bool { return m.name().names(now) && now.Pin.Repository == m.Pin.Repository }))
	if err != nil {
		return nil, err
	}
	return &MountChange{Mount: inner.describeMount(ctx), Previous: from, Files: files}, nil
}

// stageLink puts the change to a link, if it has one, in the stage in use and in no other.
func (r *Repository) stageLink(m *mount) {
	if m.IsLayer {
		return
	}
	for _, s := range r.here.Stages {
		delete(s.Paths, m.Path)
	}
	if delete(r.here.Dirty, m.Path); m.isChanged() {
		r.here.Dirty[m.Path] = mark{Action: m.change(), IsDir: true}
		r.stage().Paths[m.Path] = r.here.Dirty[m.Path]
	}
}
