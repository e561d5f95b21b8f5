package host

import (
	"cmp"
	"context"
	"fmt"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

const keyChangeRevision = "revision"

// ChangedPaths calls visit for each path that differs between two revisions.
func (r *Repository) ChangedPaths(ctx context.Context, move remote.Swap, visit func(path string, change revision.Change) error) error {
	before, err := r.tree(ctx, move.Old)
	if err != nil {
		return err
	}
	after, err := r.tree(ctx, move.New)
	if err != nil {
		return err
	}
	comparison, err := revision.Compare(ctx, before, after)
	if err != nil {
		return err
	}
	return comparison.Walk(ctx, visit)
}

func (r *Repository) tree(ctx context.Context, signature storage.Hash) (*revision.Tree, error) {
	state, err := revision.Load(ctx, r, signature)
	if err != nil {
		return nil, err
	}
	return state.Tree(ctx)
}

// enforceLocks refuses the move of a branch that changes what another user has
// locked. A lock on a directory covers all that is in it.
func (t *transaction) enforceLocks(ctx context.Context, branch storage.ID, move remote.Swap) error {
	held, err := t.locksOn(ctx, branch)
	if err != nil || len(held) == 0 {
		return err
	}
	return t.ChangedPaths(ctx, move, func(path string, change revision.Change) error {
		for _, covering := range coveringPaths(path) {
			for _, lock := range held[covering] {
				if err := t.passLock(ctx, lock, branch, move.New, path, change.New); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// requireUnlocked refuses to archive a branch on which another user holds a lock, since
// a new branch with its name would be free of that.
func (t *transaction) requireUnlocked(ctx context.Context, branch storage.ID) error {
	locks, err := t.readLocks(ctx, t.keys)
	for _, lock := range locks {
		if lock.Branch == branch && lock.Owner != t.user.Name {
			return lock.Refusal()
		}
	}
	return err
}

// passLock lets a change by the holder through, and one that only brings the holder's
// version to another branch.
func (t *transaction) passLock(ctx context.Context, lock remote.Lock, branch storage.ID, tip storage.Hash, path string, now revision.Node) error {
	switch {
	case lock.Owner == t.user.Name && t.host.LocksSpanBranches:
		return t.storeMetadata(ctx, t.lastChangeKey(lock.Path), metadata.Metadata{
			metadata.ID(keyLockBranch, branch), metadata.Hash(keyChangeRevision, tip),
		})
	case lock.Owner == t.user.Name:
		return nil
	case lock.Branch == branch:
		return lock.Refusal()
	}
	home, err := t.keys.Load(t.tipKey(lock.Branch))
	if err != nil {
		return err
	}
	if same, err := t.holds(ctx, home, path, now); same || err != nil {
		return err
	}
	return lock.Refusal()
}

// holds reports whether a revision has the same as a node at a path.
func (r *Repository) holds(ctx context.Context, signature storage.Hash, path string, node revision.Node) (bool, error) {
	found, err := r.nodeAt(ctx, signature, path)
	return found.Exists() == node.Exists() && found.Address.Hash == node.Address.Hash && found.Mode == node.Mode, err
}

func (r *Repository) nodeAt(ctx context.Context, signature storage.Hash, path string) (revision.Node, error) {
	tree, err := r.tree(ctx, signature)
	if err != nil {
		return revision.Absent(), err
	}
	return tree.Find(ctx, path)
}

func (r *Repository) lastChangeKey(path string) storage.Key {
	return storage.NewKey(r.id, typeLockedChange, "locked-change", revision.FoldName(path))
}

// requireLastChange refuses a lock on a branch that lacks the last change made under
// a lock elsewhere. Two such changes would be in turn, and still conflict.
func (t *transaction) requireLastChange(ctx context.Context, id storage.ID, path string) error {
	if !t.host.LocksSpanBranches {
		return nil
	}
	last, err := t.loadMetadata(ctx, t.keys, t.lastChangeKey(path))
	if last == nil || last.ID(keyLockBranch) == id {
		return err
	}
	origin, err := t.readBranch(ctx, t.keys, last.ID(keyLockBranch))
	if err != nil {
		return err
	}
	branch, err := t.readBranch(ctx, t.keys, id)
	if err != nil || origin.Archived {
		return err
	}
	changed := last.Hash(keyChangeRevision)
	if merged, err := t.hasChange(ctx, branch.Tip, changed, path); merged || err != nil {
		return err
	}
	return fmt.Errorf("%s was changed on branch %s while it was %w; merge that change into %s and push first",
		path, origin.Name(), remote.ErrLocked, cmp.Or(branch.Name(), "this branch"))
}

// hasChange reports whether a tip descends from a revision, or has its version of a path.
func (r *Repository) hasChange(ctx context.Context, tip, changed storage.Hash, path string) (bool, error) {
	version, err := r.nodeAt(ctx, changed, path)
	if err != nil {
		return false, err
	}
	if same, err := r.holds(ctx, tip, path, version); same || err != nil {
		return same, err
	}
	descendant, err := revision.Load(ctx, r, tip)
	if err != nil {
		return false, err
	}
	ancestor, err := revision.Load(ctx, r, changed)
	if err != nil {
		return false, err
	}
	return descendant.HasAncestor(ctx, ancestor)
}
