package repository

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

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
		return target, errorf(ErrNoRevision, "%s has no revision on %s to link to; push one there, or name another branch with --pin", r.name(), followed.name())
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
