package repository

import (
	"cmp"
	"context"
	"maps"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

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

func forceWithin(m *mount, force bool) checkoutOptions {
	if force {
		return checkoutOptions{force: workdir.Overwrite, discard: m.holds}
	}
	return checkoutOptions{}
}
