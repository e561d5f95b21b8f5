package repository

import (
	"cmp"
	"context"
	"fmt"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// RestoreOptions adjust Restore.
type RestoreOptions struct {
	// Message replaces the usual one.
	Message string
	// Force also undoes the remote's revisions that were never synced.
	Force bool
}

// Landed is a revision that was made and published in one step.
type Landed struct {
	*Committed
	// Pushed is nil if there was no remote to publish it on.
	Pushed *Pushed
}

// Restore makes the tree of the current revision, which must lie behind its branch's tip, a
// new tip, and pushes that. Offline, or with no remote, it only commits.
func (r *Repository) Restore(ctx context.Context, options RestoreOptions) (*Landed, error) {
	return changing(ctx, r, "restore", func() (*Landed, error) {
		if err := r.requireSettled(ctx, false); err != nil {
			return nil, err
		}
		b := r.branch()
		tip, err := r.latest(ctx, b)
		switch {
		case err != nil:
			return nil, err
		case tip != b.Tip && !options.Force:
			return nil, errorf(ErrBehind, "the remote's %s has revisions that were never synced here; --force undoes those too", b.name())
		case tip == r.here.Revision || r.here.Revision.IsZero():
			return nil, errorf(ErrInvalid, "the working tree is at the tip of %s; first go back with `lore sync REVISION`", b.name())
		}
		current, err := r.revision(ctx, r.here.Revision)
		if err != nil {
			return nil, err
		}
		landed, err := r.land(ctx, b, [2]storage.Hash{tip}, r.here.Revision, r.config.Remote != "" && !r.options.Offline, metadata.Metadata{
			metadata.Text(revision.KeyMessage, cmp.Or(options.Message, fmt.Sprintf("Restore revision %d", current.Number))),
			metadata.Hash(revision.KeyRestoredFrom, current.Signature),
		})
		if err != nil {
			return nil, err
		}
		if r.advance(landed.Signature); landed.Pushed != nil {
			b.Shared = landed.Signature
		}
		return landed, nil
	})
}

// MergeInto merges the current revision into another branch on the remote, and leaves the
// working tree as it is. It fails with ErrDiverged unless that branch's tip has been merged
// here. It returns nil if that branch has the current revision already.
func (r *Repository) MergeInto(ctx context.Context, branch string, options MergeOptions) (*Landed, error) {
	return changing(ctx, r, "merge into", func() (*Landed, error) {
		if err := cmp.Or(r.requireSettled(ctx, false), r.requireAtTip()); err != nil {
			return nil, err
		}
		if _, err := r.snapshot(ctx); err != nil {
			return nil, err
		}
		target, err := r.findBranch(ctx, branch)
		switch {
		case err != nil:
			return nil, err
		case target.ID == r.here.Branch:
			return nil, errorf(ErrInvalid, "%s cannot be merged into itself", target.name())
		case !target.Published:
			return nil, errorf(ErrNotFound, "the remote has no branch %s; push it first", target.name())
		}
		if done, err := r.isAncestor(ctx, r.here.Revision, target.Remote); done || err != nil {
			return nil, err
		}
		if merged, err := r.isAncestor(ctx, target.Remote, r.here.Revision); !merged {
			return nil, cmp.Or(err, errorf(ErrDiverged, "%s has revisions that %s lacks", target.name(), r.branch().name()))
		}
		m := metadata.Metadata{metadata.Text(revision.KeyMessage, cmp.Or(options.Message, fmt.Sprintf("Merge %s into %s", r.branch().name(), target.name())))}
		if identity := r.identity(); identity != "" {
			m = m.With(metadata.Text(revision.KeyMergedBy, identity))
		}
		source, err := r.mergedLinks(ctx, target, m, options)
		parents := [2]storage.Hash{target.Remote, r.here.Revision}
		switch {
		case err != nil:
			return nil, err
		case options.Link != "":
			if same, err := r.haveSameFiles(ctx, target.Remote, source); same || err != nil {
				return nil, err
			}
			parents[1] = storage.Hash{}
		case target.Remote.IsZero():
			parents = [2]storage.Hash{r.here.Revision}
		}
		return r.land(ctx, target, parents, source, true, m)
	})
}

// land makes a revision for a branch with the tree of another, and may publish it.
func (r *Repository) land(ctx context.Context, b *branch, parents [2]storage.Hash, source storage.Hash, push bool, m metadata.Metadata) (*Landed, error) {
	editor, err := r.editTowards(ctx, parents[0], parents[1], source)
	if err != nil {
		return nil, err
	}
	made, err := r.sealOn(ctx, b.ID, editor, m)
	if err != nil {
		return nil, err
	}
	landed := &Landed{}
	if landed.Committed, err = r.describeCommit(ctx, made); err != nil {
		return nil, err
	}
	if landed.Branch, landed.BranchName = b.ID, b.name(); !push {
		return landed, nil
	}
	if err := requireUnprotected(b.described()); err != nil {
		return nil, err
	}
	var sent map[string]*pendingTag
	landed.Pushed, sent, err = r.publish(ctx, b, made.Signature, PushOptions{})
	for name := range sent {
		delete(r.state.Tags, name)
	}
	return landed, err
}
