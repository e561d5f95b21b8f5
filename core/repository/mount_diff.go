package repository

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/filter"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// compareShown is compare for two revisions as the disk would show them, with its mounts.
func (r *Repository) compareShown(ctx context.Context, from, to storage.Hash, options diff.TreeOptions) ([]diff.Change, error) {
	before, err := r.side(ctx, from)
	if err != nil {
		return nil, err
	}
	after, err := r.side(ctx, to)
	if err != nil {
		return nil, err
	}
	return diff.Trees(ctx, before.Tree, after.Tree, options)
}

// compareThroughLinks is compare, which also lists what changed in each link that moved, as far
// as that can be read. Of a link that was added or removed it lists only the link.
func (r *Repository) compareThroughLinks(ctx context.Context, from, to storage.Hash, paths []string, view filter.Dir) ([]diff.Change, error) {
	sides, within := [2]placement{{Revision: from}, {Revision: to}}, scopeOf(paths)
	wanted := func(m *mount) bool {
		return !view.ExcludesPath(m.Path, true) && (within.has(m.Path) || slices.ContainsFunc(paths, m.holds))
	}
	var moved []diff.Change
	var pair func(repositories [2]*Repository, sides [2]*placement) error
	pair = func(repositories [2]*Repository, sides [2]*placement) error {
		old, err := repositories[0].linksOf(ctx, sides[0].Revision)
		if err != nil || len(old) == 0 {
			return err
		}
		links, err := repositories[1].linksOf(ctx, sides[1].Revision)
		for _, after := range links {
			before := old.link(after.Path)
			if err != nil || before == nil || before.Pin.Repository != after.Pin.Repository || before.Pin.entry() == after.Pin.entry() || !wanted(after) {
				continue
			}
			var inner [2]*Repository
			if inner[0], err = repositories[0].descend(ctx, before); err == nil {
				inner[1], err = repositories[1].descend(ctx, after)
			}
			if errors.Is(err, errClosed) || isUnavailable(err) {
				err = nil
			} else if err == nil {
				below := [2]*placement{{Revision: before.Pin.Revision}, {Revision: after.Pin.Revision}}
				err = pair(inner, below)
				for i, m := range []*mount{before, after} {
					m.Closed, m.Inner, sides[i].Layout = "", below[i].Layout, append(sides[i].Layout, m)
				}
				if within.has(after.Path) {
					moved = append(moved, linkChange(after.Path, before.Pin, after.Pin))
				}
			}
		}
		return err
	}
	if err := pair([2]*Repository{r, r}, [2]*placement{&sides[0], &sides[1]}); err != nil {
		return nil, err
	}
	before, err := r.mountedTree(ctx, sides[0])
	if err != nil {
		return nil, err
	}
	after, err := r.mountedTree(ctx, sides[1])
	if err != nil {
		return nil, err
	}
	changes, err := diff.Trees(ctx, before.Tree, after.Tree, diff.TreeOptions{Paths: paths})
	if len(moved) > 0 {
		changes = append(changes, moved...)
		slices.SortStableFunc(changes, func(a, b diff.Change) int { return strings.Compare(a.Path, b.Path) })
	}
	return changes, err
}

// linkChange describes a link that goes from one pin to another, either of which may be zero.
func linkChange(path string, from, to pin) diff.Change {
	c := diff.Change{Action: (&mount{Committed: from, Pin: to}).change(), Path: path, From: path, Old: revision.Absent(), New: revision.Absent()}
	if from.exists() {
		c.Old = revision.Node{Entry: from.entry()}
	}
	if to.exists() {
		c.New = revision.Node{Entry: to.entry()}
	}
	return c
}

// withLinkDifferences adds to some differences from the base the changes to links that are not committed.
func (r *Repository) withLinkDifferences(found []Difference, options DiffOptions) []Difference {
	for m := range r.here.Mounts.Layout.all() {
		if m.isChanged() && scopeOf(options.Paths).has(m.Path) && (!options.Staged || r.stage().Paths.has(m.Path)) {
			c := linkChange(m.Path, m.Committed, m.Pin)
			at, _ := slices.BinarySearchFunc(found, m.Path, func(d Difference, path string) int { return strings.Compare(d.Path(), path) })
			found = slices.Insert(found, at, Difference{Action: c.Action, Old: storedVersion(m.Path, c.Old), New: storedVersion(m.Path, c.New)})
		}
	}
	return found
}

// contentOf returns a store that has the content of both sides of some changes, wherever each is from.
func (r *Repository) contentOf(changes []diff.Change) storage.Immutable {
	if len(r.others) == 0 {
		return r.store
	}
	holders := map[storage.ID]storage.Immutable{}
	for _, c := range changes {
		for _, node := range []revision.Node{c.Old, c.New} {
			holders[node.Address.Context] = r.holder(node.Repository).store
		}
	}
	return routed{r.store, func(address storage.Address) storage.Immutable { return holders[address.Context] }}
}

// localContent returns what this repository and those mounted in it have without a remote.
func (r *Repository) localContent() storage.Immutable {
	return routed{r.store.Local(), func(address storage.Address) storage.Immutable {
		for _, other := range r.others {
			if other.store.Has(address) {
				return other.store.Local()
			}
		}
		return nil
	}}
}

// routed is a store that reads from another wherever route gives one.
type routed struct {
	storage.Immutable
	route func(storage.Address) storage.Immutable
}

func (s routed) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	return cmp.Or(s.route(address), s.Immutable).Get(ctx, address)
}

func (s routed) Stat(ctx context.Context, address storage.Address) (storage.Flags, uint64, error) {
	return cmp.Or(s.route(address), s.Immutable).Stat(ctx, address)
}

// holderOf returns the repository that has a path in a revision, and its own revision there. Layers
// count for the current revision.
func (r *Repository) holderOf(ctx context.Context, signature storage.Hash, path string) (*Repository, storage.Hash, error) {
	if r.at == nil && signature == r.here.Revision && len(r.here.Mounts.Layout) > 0 {
		at, err := r.placement(ctx, signature)
		var tree mountedTree
		if err == nil {
			tree, err = r.mountedTree(ctx, at)
		}
		if err != nil {
			return nil, signature, err
		}
		if owner, _ := tree.owner(ctx, path); owner != nil && (owner.IsLayer || owner.holds(path)) {
			inner, err := r.reach(ctx, at.Layout, owner)
			if err != nil {
				return nil, signature, err
			}
			return inner.holderOf(ctx, owner.Pin.Revision, path)
		}
	}
	links, err := r.linksOf(ctx, signature)
	m := links.find(func(m *mount) bool { return m.holds(path) })
	if m == nil {
		return r, signature, err
	}
	inner, err := r.descend(ctx, m)
	if errors.Is(err, errClosed) {
		return nil, signature, errorf(remote.ErrDenied, "%s is inside %s, which cannot be read: %v", path, m.name(), err)
	} else if err != nil {
		return nil, signature, err
	}
	return inner.holderOf(ctx, m.Pin.Revision, path)
}

// findThrough is findAt for a path that may be in a mount. The state is then that repository's.
func (r *Repository) findThrough(ctx context.Context, signature storage.Hash, path string) (fileAt, error) {
	holder, signature, err := r.holderOf(ctx, signature, path)
	if err != nil {
		return fileAt{}, err
	}
	f, err := holder.findAt(ctx, signature, holder.inTree(path))
	if f.path, _ = holder.onDisk(f.path); holder != r {
		f.node.Repository = holder.state.ID
	}
	return f, err
}
