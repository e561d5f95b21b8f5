package repository

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// eachLayer enters the layers of a layout.
func (r *Repository) eachLayer(ctx context.Context, l layout, visit func(*Repository) error) error {
	for _, m := range l {
		if !m.IsLayer {
			continue
		}
		inner, err := r.enter(ctx, m)
		if err != nil {
			return err
		}
		if err := visit(inner); err != nil {
			return m.blame(err)
		}
	}
	return nil
}

// followLayers returns the layout with each layer where it belongs for a revision of the current
// branch. One that has nowhere to go stays, with a warning. With local, no remote is asked for tips.
func (r *Repository) followLayers(ctx context.Context, signature storage.Hash, local bool) (layout, error) {
	l := r.wishedLayout().clone()
	return l, r.eachLayer(ctx, l, func(inner *Repository) error {
		target, err := inner.chooseLayerRevision(ctx, signature, local)
		if err == nil {
			err = inner.repin(ctx, target)
		}
		if errors.Is(err, ErrNoRevision) || errors.Is(err, ErrNoFile) || errors.Is(err, remote.ErrDenied) || isUnavailable(err) {
			r.warnf("%s stays as it is: %v", inner.at.name(), err)
			return nil
		}
		return err
	})
}

// chooseLayerRevision puts a layer on the branch that matches the outer repository's, and returns
// the revision that goes with one of that repository's.
func (r *Repository) chooseLayerRevision(ctx context.Context, outer storage.Hash, local bool) (storage.Hash, error) {
	b, err := r.matchBranch(ctx, storage.Hash{}, local)
	if err == nil && !local {
		r.joinNamesake(r.uplink.snapshot)
		b = r.branch()
		r.at.Pin.Branch, err = b.ID, r.followRemote(ctx, b)
	}
	if err != nil {
		return storage.Hash{}, err
	} else if r.at.Key == "" {
		return b.Tip, nil
	}
	return r.matchKey(ctx, outer, b.Tip)
}

// matchBranch puts a layer on the branch that has the id or the name of the outer repository's, or
// is the default as that is. If there is none it starts one: at some revision or, if that is zero,
// at the tip of the nearest branch that matches one of its ancestors.
func (r *Repository) matchBranch(ctx context.Context, start storage.Hash, local bool) (_ *branch, err error) {
	var snapshot *remote.Snapshot
	if r.needAllBranches(); !local {
		if snapshot, err = r.trySnapshot(ctx); err != nil {
			return nil, err
		}
	}
	like := r.outer.branch()
	b := r.counterpart(snapshot, like.ID)
	if b == nil {
		parent := r.branch()
		if start.IsZero() {
			parent = nil
			for _, point := range like.described().Stack() {
				parent = cmp.Or(parent, r.counterpart(snapshot, point.Branch))
			}
		}
		if parent = cmp.Or(parent, r.counterpart(snapshot, r.outer.state.Metadata.ID(remote.KeyDefaultBranch))); parent == nil {
			return nil, errorf(ErrNoRevision, "its repository has no branch for %s", like.name())
		}
		if b = parent; start.IsZero() && !local {
			err = r.followRemote(ctx, parent)
		}
		if start = cmp.Or(start, parent.Tip); !start.IsZero() {
			b = r.startBranch(like.ID, like.name(), like.Metadata.Text(remote.KeyCategory), parent.described(), start)
		}
	}
	r.here.Branch, r.at.Pin.Branch = b.ID, b.ID
	return b, err
}

// counterpart returns the branch of a layer that matches one of the outer repository, or nil. The
// snapshot may be nil.
func (r *Repository) counterpart(snapshot *remote.Snapshot, id storage.ID) *branch {
	byID := func(id storage.ID) *branch {
		if b := r.state.Branches[id]; b != nil && !b.Archived {
			return b
		} else if b == nil && snapshot != nil && snapshot.Branches[id].Metadata != nil && !snapshot.Branches[id].Archived {
			return r.track(snapshot.Branches[id])
		}
		return nil
	}
	b := byID(id)
	if like := r.outer.state.Branches[id]; b == nil && like != nil {
		theirs, _ := remoteBranch(snapshot, like.name())
		// The name may be that of an earlier branch, whose work was left behind with it.
		if b = r.localBranch(like.name()); b != nil && r.outer.state.Branches[b.ID] != nil && r.outer.state.Branches[b.ID].Archived {
			b = nil
		}
		b = cmp.Or(b, byID(theirs.ID))
	}
	if b == nil && id == r.outer.state.Metadata.ID(remote.KeyDefaultBranch) {
		return byID(r.state.Metadata.ID(remote.KeyDefaultBranch))
	}
	return b
}

// matchKey returns a layer's newest revision, from some tip back, that has an outer revision's value
// for its key. With Options.SearchNearest it goes on with that one's first parents.
func (r *Repository) matchKey(ctx context.Context, outer, tip storage.Hash) (storage.Hash, error) {
	key, limit := r.at.Key, cmp.Or(r.options.SearchLimit, defaultDepth)
	var seen []Record
	for tries := 0; !outer.IsZero() && tries < limit; tries++ {
		own, err := r.outer.readRecord(ctx, outer)
		if err != nil {
			return tip, err
		}
		for i := 0; own.Metadata.Has(key) && (i < len(seen) || i < limit && !tip.IsZero()); i++ {
			if i == len(seen) {
				next, err := r.readRecord(ctx, tip)
				if err != nil {
					return tip, err
				}
				seen, tip = append(seen, next), next.Parents[0]
			}
			if m := seen[i].Metadata; m.Has(key) && bytes.Equal(m.Bytes(key), own.Metadata.Bytes(key)) {
				return seen[i].Signature, nil
			}
		}
		if outer = own.Parents[0]; !r.options.SearchNearest {
			break
		}
	}
	return tip, errorf(ErrNoRevision, "no revision of the layer's %s has the same %q as this repository's; --search-nearest tries earlier ones", r.branchName(), key)
}

// branchLayers puts the layers on a branch that was just created, and leaves their files alone.
func (r *Repository) branchLayers(ctx context.Context) error {
	return r.eachLayer(ctx, r.here.Mounts.Layout, func(inner *Repository) error {
		_, err := inner.matchBranch(ctx, inner.here.Revision, false)
		return err
	})
}

// mergeLayers merges each layer that has diverged from its remote, until one stops on conflicts.
func (r *Repository) mergeLayers(ctx context.Context, synced *Synced) error {
	for i := 0; i < len(r.here.Mounts.Layout) && r.here.Operation == nil; i++ {
		l := r.here.Mounts.Layout.clone()
		err := r.eachLayer(ctx, l[i:i+1], func(inner *Repository) error {
			b := inner.branch()
			if !inner.at.isOpen() || inner.uplink.snapshot == nil || !b.Published || b.Tip == b.Shared {
				return nil
			}
			if ahead, err := inner.isAncestor(ctx, b.Remote, b.Tip); ahead || err != nil {
				return err
			}
			if err := cmp.Or(r.save(ctx, "sync"), inner.repin(ctx, b.Tip)); err != nil {
				return err
			}
			merged, err := r.operateInMount(ctx, l, inner, b.Remote, true, false, fmt.Sprintf("Merge %s with the remote", b.name()))
			synced.LayerMerges = append(synced.LayerMerges, merged)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// inheritLayerWork takes over the unpushed revisions in another working tree's layers, or names them.
func (r *Repository) inheritLayerWork(gone *instance) {
	for repository, theirs := range gone.Mounts.Repositories {
		for id, b := range theirs.Branches {
			if b.Tip == b.Shared {
				continue
			}
			mine := r.mountedState(repository)
			if kept := mine.Branches[id]; kept != nil && kept.Tip != kept.Shared {
				r.warnf("a layer of %s had the unpushed revision %s, which is now on no branch", gone.Path, b.Tip)
				continue
			}
			ensure(&mine.Branches)
			b.ID, mine.Branches[id], mine.Location = id, b, cmp.Or(mine.Location, theirs.Location)
			r.warnf("a layer of %s had unpushed revisions on %s; they come with that layer here, at the next sync", gone.Path, b.name())
		}
	}
}

// noteStrandedLayers warns of unpushed revisions that layers have on a branch.
func (r *Repository) noteStrandedLayers(id storage.ID) {
	for _, mounted := range r.here.Mounts.Repositories {
		if b := mounted.Branches[id]; b != nil && b.Tip != b.Shared {
			r.warnf("a layer has revisions on %s that were not pushed, up to %s; merging a branch does not merge its layers", b.name(), b.Tip)
		}
	}
}

// pushLayers publishes the layers' branches that match one that was pushed. A layer with nothing of its
// own only gets the branch, if the user may make that.
func (r *Repository) pushLayers(ctx context.Context, id storage.ID) (all []*Pushed, _ error) {
	err := r.eachLayer(ctx, r.here.Mounts.Layout, func(inner *Repository) error {
		b := inner.branch()
		if id != r.here.Branch {
			b = inner.counterpart(nil, id)
		}
		if b == nil || b.Published && b.Tip == b.Shared {
			return nil
		}
		pushed, err := inner.publishMounted(ctx, b, b.Tip)
		if all = append(all, pushed...); err != nil && b.Tip == b.Shared && ctx.Err() == nil {
			return nil
		} else if err == nil {
			b.Shared = b.Tip
		}
		return err
	})
	return all, err
}
