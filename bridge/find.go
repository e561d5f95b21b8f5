package bridge

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/storage"
)

var errFoundAll = errors.New("found all")

// Find returns a revision for each of some objects that the refs reach. The tip of
// a branch is preferred, that of the default branch most.
func (r *Repository) Find(ctx context.Context, ids []git.ID) (map[git.ID]storage.Hash, error) {
	defer r.ids.Release()
	found, wanted := map[git.ID]storage.Hash{}, map[git.ID]bool{}
	for _, id := range ids {
		wanted[id] = true
	}
	settle := func(id git.ID, signature storage.Hash) {
		if wanted[id] && !signature.IsZero() {
			found[id] = signature
			delete(wanted, id)
		}
	}
	tips, err := r.tips(ctx)
	if err != nil {
		return nil, err
	}
	for _, tip := range tips {
		settle(tip.Peeled, tip.Revision)
	}
	for id := range wanted {
		settle(id, r.remembered(ctx, id))
	}
	if len(wanted) == 0 {
		return found, nil
	}
	err = r.eachMapped(ctx, RevisionsOf(tips), func(n *node) error {
		if settle(n.id, n.Signature); len(wanted) == 0 {
			return errFoundAll
		}
		return nil
	})
	if errors.Is(err, errFoundAll) {
		err = nil
	}
	return found, err
}

// tips returns the refs that have a revision: the default branch, the other
// branches, and then the rest.
func (r *Repository) tips(ctx context.Context) ([]Ref, error) {
	refs, err := r.Refs(ctx)
	var ranks [3][]Ref
	for _, name := range slices.Sorted(maps.Keys(refs)) {
		rank := 2
		if branch, isBranch := r.branches[name]; isBranch {
			if rank = 1; branch.ID == r.DefaultBranch() {
				rank = 0
			}
		}
		if !refs[name].Revision.IsZero() {
			ranks[rank] = append(ranks[rank], refs[name])
		}
	}
	return slices.Concat(ranks[:]...), err
}

// eachMapped visits the revisions behind some tips, less the hidden ones, and
// enters them in the id map.
func (r *Repository) eachMapped(ctx context.Context, tips []storage.Hash, visit func(*node) error) error {
	return r.walk(ctx, tips, walker{visit: func(n *node) (bool, error) {
		if n.isHidden() {
			return true, nil
		}
		if err := r.identify(ctx, n); err != nil {
			return false, err
		}
		r.ids.Add(n.id, n.Signature)
		return true, visit(n)
	}})
}

// Remembered returns the revisions that this machine has already written or seen for
// some commits, such as those of an import that was interrupted.
func (r *Repository) Remembered(ctx context.Context, commits []git.Node) map[git.ID]storage.Hash {
	defer r.ids.Release()
	found := map[git.ID]storage.Hash{}
	for _, commit := range commits {
		if signature := r.ids.Revision(ctx, commit.ID); !signature.IsZero() {
			found[commit.ID] = signature
		}
	}
	r.preloadNodes(ctx, slices.Collect(maps.Values(found)))
	maps.DeleteFunc(found, func(id git.ID, _ storage.Hash) bool { return r.remembered(ctx, id).IsZero() })
	return found
}

// remembered returns the id map's revision for an object if the repository bears it out.
func (r *Repository) remembered(ctx context.Context, id git.ID) storage.Hash {
	signature := r.ids.Revision(ctx, id)
	if signature.IsZero() || r.doubtsMemory {
		return storage.Hash{}
	}
	if n, err := r.identified(ctx, signature); err != nil || n.id != id {
		return storage.Hash{}
	}
	r.usedMemory = true
	return signature
}

// DoubtMemory stops the id map from naming revisions, since a gc may have taken a part of one
// that no ref reaches. It reports whether that makes a difference.
func (r *Repository) DoubtMemory() (wasUsed bool) {
	wasUsed, r.usedMemory, r.doubtsMemory = r.usedMemory, false, true
	return wasUsed
}
