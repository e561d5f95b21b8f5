package host

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The metadata keys that are fixed at creation.
var (
	fixedRepositoryKeys = []string{
		remote.KeyName, remote.KeyDefaultBranch, remote.KeyDefaultBranchName, remote.KeyCreator, remote.KeyCreated, remote.KeyForkedFrom,
	}
	fixedBranchKeys = []string{
		remote.KeyID, remote.KeyName, remote.KeyCategory, remote.KeyCreator, remote.KeyCreated,
		remote.KeyStack, remote.KeyParent, remote.KeyBranchPoint,
	}
)

var errRehearsal = errors.New("only a rehearsal")

// Update implements remote.Remote.
func (r *Repository) Update(ctx context.Context, update remote.Update) error {
	return r.UpdateIf(ctx, update, nil)
}

// UpdateIf is Update with a last word for approve, if that is not nil. It is asked
// only about an update that would otherwise succeed, and no key is held meanwhile.
// What depends only on fragments is checked first, for the same reason.
func (r *Repository) UpdateIf(ctx context.Context, update remote.Update, approve func() error) error {
	ctx, release, err := r.Hold(ctx)
	if err != nil {
		return err
	}
	defer release()
	for _, change := range update.Branches {
		if err := r.checkBranchUpdate(ctx, change); err != nil {
			return remote.Refuse(change.ID, err)
		}
	}
	if err := r.checkRepositoryMetadata(ctx, update.Metadata); err != nil {
		return remote.Refuse(storage.ID{}, err)
	}
	if err := r.Flush(ctx); err != nil {
		return err
	}
	if approve != nil {
		err := r.transact(ctx, func(ctx context.Context, t *transaction) error { return cmp.Or(t.apply(ctx, update), errRehearsal) })
		if errors.Is(err, errRehearsal) {
			err = approve()
		}
		if err != nil {
			return err
		}
	}
	return r.transact(ctx, func(ctx context.Context, t *transaction) error { return t.apply(ctx, update) })
}

func (r *Repository) checkBranchUpdate(ctx context.Context, change remote.BranchUpdate) error {
	before, after, err := r.checkMetadata(ctx, change.Metadata, fixedBranchKeys)
	if err != nil {
		return err
	}
	if before.Bool(remote.KeyProtect) != after.Bool(remote.KeyProtect) && !r.user.Admin {
		return fmt.Errorf("%w: only an admin can protect or unprotect a branch", remote.ErrDenied)
	}
	if change.Tip.IsZero() {
		return nil
	}
	if change.Tip.New.IsZero() {
		return invalidf("a branch cannot be emptied; archive it instead")
	}
	// A branch that is new here may come with its holes, as when history moves to another remote.
	if err = r.requireWhole(ctx, change.Tip.New); err == nil && change.Create == nil && !change.Tip.Old.IsZero() {
		err = r.refuseNewHoles(ctx, change.Tip)
	}
	if err != nil || change.Force || change.Tip.Old.IsZero() {
		return err
	}
	tip, err := revision.Load(ctx, r, change.Tip.New)
	if err != nil {
		return err
	}
	old, err := revision.Load(ctx, r, change.Tip.Old)
	if err != nil {
		return err
	}
	follows, err := tip.HasOnFirstParentLine(ctx, old)
	if err == nil && !follows {
		return remote.ErrNotFastForward
	}
	return err
}

func (r *Repository) checkMetadata(ctx context.Context, swap remote.Swap, fixed []string) (before, after metadata.Metadata, err error) {
	if before, err = metadata.Load(ctx, r, swap.Old); err != nil {
		return nil, nil, err
	}
	if after, err = metadata.Require(ctx, r, swap.New); err != nil {
		return nil, nil, err
	}
	for _, key := range fixed {
		if before.Has(key) && (!after.Has(key) || !bytes.Equal(before.Bytes(key), after.Bytes(key))) {
			return nil, nil, invalidf("the metadata key %q is read-only", key)
		}
	}
	return before, after, nil
}

// checkRepositoryMetadata also requires all that new entries of the ref table name.
func (r *Repository) checkRepositoryMetadata(ctx context.Context, swap remote.Swap) error {
	before, after, err := r.checkMetadata(ctx, swap, fixedRepositoryKeys)
	if err != nil {
		return err
	}
	refs, err := remote.LoadRefs(ctx, r, after)
	if err != nil {
		return err
	}
	// A table that cannot be read vouches for nothing, but may be replaced.
	known, _ := remote.LoadRefs(ctx, r, before)
	for name, ref := range refs {
		if ref.Equal(known[name]) {
			continue
		}
		err := r.requireWhole(ctx, ref.Revision)
		for _, address := range ref.Details.Addresses() {
			if err == nil {
				_, err = storage.RequireContent(ctx, r, address)
			}
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}
