package host

import (
	"cmp"
	"context"
	"fmt"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// transaction changes one repository's keys while it has sole use of them.
type transaction struct {
	*Repository
	keys          storage.KeyWriter
	defaultBranch storage.ID
}

// transact makes the fragments that change wrote durable before the keys that name them.
func (r *Repository) transact(ctx context.Context, change func(context.Context, *transaction) error) error {
	ctx, release, err := r.Hold(ctx)
	if err != nil {
		return err
	}
	defer release()
	return r.host.Keys.Update(ctx, func(keys storage.KeyWriter) error {
		if err := change(ctx, &transaction{Repository: r, keys: keys}); err != nil {
			return err
		}
		return r.Flush(ctx)
	})
}

func (t *transaction) apply(ctx context.Context, update remote.Update) error {
	repository, err := t.loadMetadata(ctx, t.keys, t.metadataKey())
	if repository == nil {
		return cmp.Or(err, remote.ErrNoRepository)
	}
	t.defaultBranch = repository.ID(remote.KeyDefaultBranch)
	for _, change := range update.Branches {
		if err := t.updateBranch(ctx, change); err != nil {
			return remote.Refuse(change.ID, err)
		}
	}
	return t.swap(ctx, t.metadataKey(), update.Metadata, true)
}

func (t *transaction) updateBranch(ctx context.Context, change remote.BranchUpdate) error {
	if change.Create != nil {
		if err := t.createBranch(ctx, change.ID, *change.Create); err != nil {
			return err
		}
	}
	branch, err := t.readBranch(ctx, t.keys, change.ID)
	switch moves := change.Tip.Old != change.Tip.New; {
	case branch.Metadata == nil:
		return cmp.Or(err, remote.ErrNoBranch)
	case err != nil:
		return err
	case branch.Protected() && (moves || change.Archive):
		return remote.ErrProtected
	case branch.Archived && moves:
		return fmt.Errorf("%w: branch %s was archived", remote.ErrConflict, branch.Name())
	case change.Archive && (change.ID == t.defaultBranch || len(branch.Stack()) == 0):
		return invalidf("the default branch, or one with no parent, cannot be archived")
	}
	if err := t.swap(ctx, t.tipKey(change.ID), change.Tip, change.Force); err != nil {
		return err
	}
	if change.Tip.Old != change.Tip.New {
		if err := t.enforceLocks(ctx, change.ID, change.Tip); err != nil {
			return err
		}
	}
	if err := t.swap(ctx, t.branchMetadataKey(change.ID), change.Metadata, true); err != nil {
		return err
	}
	if change.Archive && !branch.Archived {
		if err := t.requireUnlocked(ctx, change.ID); err != nil {
			return err
		}
		return t.keys.Store(t.branchNameKey(branch.Name()), storage.Hash{})
	}
	return nil
}

func (t *transaction) createBranch(ctx context.Context, id storage.ID, spec remote.NewBranch) error {
	if err := remote.CheckBranchName(spec.Name); err != nil {
		return err
	}
	holder, err := t.keys.Load(t.branchNameKey(spec.Name))
	if err != nil {
		return err
	}
	known, err := t.readBranch(ctx, t.keys, id)
	described := known.Metadata.With(metadata.Text(remote.KeyName, spec.Name))
	switch {
	case err != nil:
		return err
	case !holder.IsZero() || known.Metadata != nil && !known.Archived:
		return fmt.Errorf("%w: branch %s already exists", remote.ErrConflict, spec.Name)
	case known.Metadata == nil:
		if described, err = t.startBranch(ctx, id, spec); err != nil {
			return err
		}
	}
	if err := t.storeMetadata(ctx, t.branchMetadataKey(id), described); err != nil {
		return err
	}
	return t.keys.Store(t.branchNameKey(spec.Name), idValue(id))
}

// startBranch sets a new branch's tip and returns its metadata. Neither its parent
// nor its branch point has to exist, because Epic's client sends those afterwards.
func (t *transaction) startBranch(ctx context.Context, id storage.ID, spec remote.NewBranch) (metadata.Metadata, error) {
	if id.IsZero() || max(len(spec.Category), len(spec.Creator)) > remote.MaxNameLength {
		return nil, invalidf("a branch needs an id, and a category and creator of at most %d bytes", remote.MaxNameLength)
	}
	described := spec.Describe(id)
	if len(spec.Stack) == 0 {
		return described, nil
	}
	point := spec.Stack[0]
	parent, err := t.readBranch(ctx, t.keys, point.Branch)
	switch {
	case err != nil:
		return nil, err
	case point.Branch.IsZero() || point.Branch == id || !parent.CanBeParent():
		return nil, invalidf("branch %s needs a parent that is another branch, and not a personal one", spec.Name)
	case point.Revision.IsZero() && point.Branch != t.defaultBranch:
		return nil, invalidf("branch %s can start empty only from the default branch", spec.Name)
	}
	return described, t.keys.Store(t.tipKey(id), point.Revision)
}

// swap changes a key. It abandons the old value unless the new one is known to lead to it.
func (t *transaction) swap(ctx context.Context, key storage.Key, swap remote.Swap, abandons bool) error {
	if swap.IsZero() {
		return nil
	}
	if current, err := t.keys.Load(key); err != nil || current != swap.Old {
		return cmp.Or(err, remote.ErrConflict)
	}
	if abandons && swap.Old != swap.New {
		if err := t.notePrior(ctx, key.Type, swap.Old); err != nil {
			return err
		}
	}
	return t.keys.Store(key, swap.New)
}

func (t *transaction) storeMetadata(ctx context.Context, key storage.Key, m metadata.Metadata) error {
	hash, err := m.Store(ctx, t)
	if err != nil {
		return err
	}
	return t.keys.Store(key, hash)
}
