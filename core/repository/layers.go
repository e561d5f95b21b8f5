package repository

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Layer is a directory of another repository that is laid over a path of one working tree.
type Layer struct {
	// Path and Source may each be the top. Location may also be the name or id of a repository beside the remote.
	Path, Location, Source string
	// Key, if not empty, chooses the layer's newest revision whose metadata has the current revision's
	// value there. Otherwise the layer is at the tip of the branch that matches the current one.
	Key string
}

// AddLayer lays a directory of another repository over a path, and writes its files. They hide those
// of the same names. No revision of this repository ever has a layer, or its files.
func (r *Repository) AddLayer(ctx context.Context, layer Layer) (*MountChange, error) {
	return changing(ctx, r, "layer add", func() (*MountChange, error) {
		if err := cmp.Or(checkPaths(layer.Path), r.requireMountable(layer.Path)); err != nil {
			return nil, err
		}
		if err := r.requireUnstaged(ctx, scopeOf([]string{layer.Path}).has, false); err != nil {
			return nil, err
		}
		m, err := r.newLayer(ctx, layer, r.here.Revision)
		if err != nil {
			return nil, err
		}
		return r.changeMount(ctx, append(r.here.Mounts.Layout.clone(), m), m, storage.Hash{}, checkoutOptions{})
	})
}

// newLayer returns one that is pinned as it should be for a revision, and is not open yet.
func (r *Repository) newLayer(ctx context.Context, layer Layer, signature storage.Hash) (*mount, error) {
	m := &mount{Path: layer.Path, Source: layer.Source, IsLayer: true, Key: layer.Key, Closed: closedUntilSync}
	if err := checkPaths(layer.Path, layer.Source); err != nil {
		return nil, err
	}
	inner, err := r.attach(ctx, m, layer.Location)
	if err != nil {
		return nil, err
	}
	for other := range r.here.Mounts.Layout.all() {
		if !other.IsLayer && workdir.IsWithin(m.Path, other.Path) {
			return nil, errorf(ErrBadPath, "a layer cannot be in %s; choose another path", other.name())
		} else if m.name().names(other) && other.Pin.Repository == m.Pin.Repository {
			return nil, errorf(ErrInvalid, "%s is of that repository already", other.name())
		}
	}
	target, err := inner.chooseLayerRevision(ctx, signature, false)
	if err != nil {
		return nil, err
	}
	return m, cmp.Or(inner.requireSource(ctx, target), inner.repin(ctx, target))
}

// RemoveLayerOptions adjust RemoveLayer.
type RemoveLayerOptions struct {
	// Repository is the location, name or id of its repository. It is needed if several layers are at the path.
	Repository string
	// Force discards the edits to its files, and what is staged in it. Purge also deletes its untracked files.
	Force, Purge bool
}

// RemoveLayer deletes a layer's files, and writes those that they hid. It fails with ErrStaged or
// ErrLocalChanges if that would lose something. Revisions that were not pushed are kept for the next AddLayer.
func (r *Repository) RemoveLayer(ctx context.Context, path string, options RemoveLayerOptions) (*MountChange, error) {
	return changing(ctx, r, "layer remove", func() (*MountChange, error) {
		l := r.here.Mounts.Layout
		inner, err := r.enterLayer(ctx, path, options.Repository)
		if err = cmp.Or(err, r.requireMountable("")); err != nil {
			return nil, err
		}
		m := inner.at
		change := &MountChange{Mount: inner.describeMount(ctx), Previous: m.Pin.Revision}
		extra, err := r.giveUpLayer(ctx, m, options)
		if err != nil {
			return nil, err
		}
		how := forceWithin(m, options.Force)
		how.adjust = func(plan *workdir.Plan) error {
			for _, path := range extra {
				if !plan.Has(path) {
					plan.Overwrite(path, revision.Absent())
				}
			}
			return nil
		}
		if change.Files, err = r.checkout(ctx, r.base(), how.to(slices.DeleteFunc(slices.Clone(l), func(other *mount) bool { return other == m }))); err != nil {
			return nil, err
		}
		if change.Unpushed > 0 {
			r.warnf("%s has revisions that were not pushed; adding it again brings them back", m.name())
		}
		return change, nil
	})
}

// enterLayer enters the one at a path. which may be empty if there is only one.
func (r *Repository) enterLayer(ctx context.Context, path, which string) (*Repository, error) {
	name := MountName{path, true}
	if _, err := r.here.Mounts.Layout.named(name); err != nil {
		return nil, err
	}
	location, _ := r.expand(ctx, which) // It may be an id.
	var found []*Repository
	for _, m := range r.here.Mounts.Layout {
		if !name.names(m) {
			continue
		}
		inner, err := r.enter(ctx, m)
		if err != nil {
			return nil, err
		} else if slices.Contains([]string{"", m.Pin.Repository.String(), inner.name()}, which) || location == inner.config.Remote {
			found = append(found, inner)
		}
	}
	switch len(found) {
	case 0:
		return nil, errorf(ErrNotFound, "%s is not of %s; `lore layer list` shows them", name, which)
	case 1:
		return found[0], nil
	default:
		return nil, errorf(ErrInvalid, "several layers are at %q; also name the repository of the one to remove", path)
	}
}

// giveUpLayer unstages and unflags a layer's paths, and returns the untracked ones that are to go with it.
func (r *Repository) giveUpLayer(ctx context.Context, m *mount, options RemoveLayerOptions) (extra []string, _ error) {
	tree, err := r.mountedTree(ctx, r.placed())
	if err != nil {
		return nil, err
	}
	owns := func(path string) bool {
		owner, _ := tree.owner(ctx, path) // The scan reads the same, and fails.
		return owner != nil && r.here.Mounts.Layout.trail(owner)[0] == m
	}
	staged := r.stagedMarks()
	differences, err := r.scan(ctx, []string{m.Path}, true)
	if err = cmp.Or(err, r.requireUnstaged(ctx, owns, options.Force)); err != nil {
		return nil, err
	}
	var edited []string
	for _, d := range differences {
		switch {
		case !owns(d.Path):
		case d.Action == revision.Added && (options.Purge || staged.has(d.Path)):
			extra = append(extra, d.Path)
		case d.Action != revision.Added && d.Action != revision.Deleted && !options.Force:
			edited = append(edited, d.Path)
		}
	}
	r.here.Dirty.take(owns)
	return extra, aboutPaths(ErrLocalChanges, edited)
}

// stagedMarks returns those of all stages.
func (r *Repository) stagedMarks() marks {
	all := marks{}
	for _, s := range r.here.Stages {
		maps.Copy(all, s.Paths)
	}
	return all
}
