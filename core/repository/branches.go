package repository

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (r *Repository) addBranch(id storage.ID, spec remote.NewBranch) *branch {
	b := &branch{ID: id, Metadata: blob{spec.Describe(id)}}
	if len(spec.Stack) > 0 {
		b.Tip = spec.Stack[0].Revision
	}
	r.state.Branches[id] = b
	return b
}

// track returns the local record of a remote branch, which starts at the remote's tip.
func (r *Repository) track(theirs remote.Branch) *branch {
	if r.state.Branches[theirs.ID] == nil {
		r.state.Branches[theirs.ID] = &branch{
			ID: theirs.ID, Metadata: blob{theirs.Metadata}, Tip: theirs.Tip, Published: true, Remote: theirs.Tip, Shared: theirs.Tip, Archived: theirs.Archived,
		}
		r.logged[theirs.ID] = theirs.Tip
	}
	return r.state.Branches[theirs.ID]
}

// localBranch returns the live branch with a name in any case, or nil.
func (r *Repository) localBranch(name string) *branch {
	for _, b := range r.state.Branches {
		if !b.Archived && sameFold(b.name(), name) {
			return b
		}
	}
	return nil
}

// remoteBranch is localBranch for a snapshot, which may be nil.
func remoteBranch(snapshot *remote.Snapshot, name string) (remote.Branch, bool) {
	if snapshot != nil {
		for _, b := range snapshot.Branches {
			if !b.Archived && sameFold(b.Name(), name) {
				return b, true
			}
		}
	}
	return remote.Branch{}, false
}

// findBranch returns the branch with a name or an id in hex, or for "" the current one. It asks
// the remote only about one that is not known here. It fails with remote.ErrNoBranch.
func (r *Repository) findBranch(ctx context.Context, name string) (*branch, error) {
	var id storage.ID
	isID := id.UnmarshalText([]byte(name)) == nil
	if name == "" {
		return r.branch(), nil
	}
	if b := cmp.Or(r.localBranch(name), r.state.Branches[id]); b != nil {
		return b, nil
	}
	r.needAllBranches()
	snapshot, err := r.trySnapshot(ctx)
	if err != nil {
		return nil, err
	}
	theirs, found := remoteBranch(snapshot, name)
	if isID && snapshot != nil {
		theirs, found = snapshot.Branches[id]
	}
	if !found {
		return nil, fmt.Errorf("%w: %s", remote.ErrNoBranch, name)
	}
	b := r.track(theirs)
	b.Archived = theirs.Archived
	return b, nil
}

// latest returns a branch's tip: the remote's if that is strictly ahead, or if it has been
// rewritten and nothing was added here.
func (r *Repository) latest(ctx context.Context, b *branch) (storage.Hash, error) {
	if _, err := r.trySnapshot(ctx); err != nil || !b.Published || b.Tip == b.Remote {
		return b.Tip, err
	}
	behind, err := b.Tip == b.Shared, error(nil)
	if !behind {
		behind, err = r.isAncestor(ctx, b.Tip, b.Remote)
	}
	if behind && (r.uplink.snapshot != nil || r.store.Has(storage.Address{Hash: b.Remote})) {
		return b.Remote, nil
	}
	if isUnavailable(err) {
		err = nil
	}
	return b.Tip, err
}

// homeOf returns the branch that a working tree at a revision should be on: this one if that
// leads there, and otherwise the one that the revision names.
func (r *Repository) homeOf(ctx context.Context, at resolved) (storage.ID, error) {
	if at.branch != nil {
		return at.branch.ID, nil
	}
	m, err := at.Metadata(ctx)
	named, own := m.ID(revision.KeyBranch), r.branch()
	if err != nil || named == own.ID || named.IsZero() ||
		slices.ContainsFunc(own.described().Stack()[:min(1, len(own.described().Stack()))], func(p remote.BranchPoint) bool { return p.Revision == at.Signature }) {
		return own.ID, err
	}
	if b, _ := r.findBranch(ctx, named.String()); b != nil && !b.Archived {
		return b.ID, nil
	}
	return own.ID, nil
}

// BranchOptions adjust CreateBranch.
type BranchOptions struct {
	// ID is random if it is zero.
	ID       storage.ID
	Category string
}

// CreateBranch starts a branch at the current revision and puts the working tree on it,
// with all its changes. The remote learns of it at the first push.
func (r *Repository) CreateBranch(ctx context.Context, name string, options BranchOptions) (remote.Branch, error) {
	return changing(ctx, r, "branch create", func() (remote.Branch, error) { return r.createBranch(ctx, name, options) })
}

func (r *Repository) createBranch(ctx context.Context, name string, options BranchOptions) (remote.Branch, error) {
	if err := remote.CheckBranchName(name); err != nil {
		return remote.Branch{}, err
	}
	r.needAllBranches()
	snapshot, err := r.trySnapshot(ctx)
	_, isTaken := remoteBranch(snapshot, name)
	id, parent := cmp.Or(options.ID, newID()), r.branch().described()
	switch {
	case err != nil:
		return remote.Branch{}, err
	case isTaken || r.localBranch(name) != nil || r.state.Branches[id] != nil:
		return remote.Branch{}, errorf(ErrBranchExists, "there is already a branch %s", name)
	case r.here.Revision.IsZero():
		return remote.Branch{}, errorf(ErrNoRevision, "a branch starts from a revision, and there is none yet; commit first")
	case r.here.Operation != nil:
		return remote.Branch{}, errorf(ErrPending, "a %s is in progress", r.here.Operation.Kind)
	case !parent.CanBeParent():
		return remote.Branch{}, errorf(ErrInvalid, "%s is a personal branch, from which no other can start", parent.Name())
	}
	stack := append([]remote.BranchPoint{{Branch: parent.ID, Revision: r.here.Revision}}, parent.Stack()...)
	r.here.Branch = r.addBranch(id, remote.NewBranch{Name: name, Category: options.Category, Creator: r.identity(), Stack: stack}).ID
	return r.branch().described(), r.branchLayers(ctx)
}
