package repository

import (
	"context"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Rewritten says that a branch got a tip that need not follow from its old one. The reflog
// keeps the old one, and ResetBranch goes back to it.
type Rewritten struct {
	Branch     storage.ID
	BranchName string
	Old        storage.Hash
	New        *revision.Revision
	Files      []FileUpdate
	// DropsPushed says that revisions that the remote has left the branch, so that only a
	// forced push publishes it.
	DropsPushed bool
}

// retip gives a branch another tip. It leaves the working tree to the caller.
func (r *Repository) retip(ctx context.Context, b *branch, tip storage.Hash) (*Rewritten, error) {
	state, err := r.revision(ctx, tip)
	if err != nil {
		return nil, err
	}
	result := &Rewritten{Branch: b.ID, BranchName: b.name(), Old: b.Tip, New: state}
	// This is only advice, and not worth failing for once files have moved.
	if b.Tip = tip; b.Published {
		if current, _ := r.isAncestor(ctx, b.Remote, tip); current {
			b.Shared = b.Remote
		} else if kept, err := r.isAncestor(ctx, b.Shared, tip); err == nil {
			result.DropsPushed = !kept
		}
	}
	return result, nil
}

// noteAbandoned warns if force has left an earlier tip of the current branch behind.
func (r *Repository) noteAbandoned(ctx context.Context, tip storage.Hash) {
	if kept, err := r.isAncestor(ctx, tip, r.branch().Tip); !kept && err == nil {
		r.warnf("this takes %.12s off %s; `lore branch reset %.12[1]s` goes back to it", tip.String(), r.branch().name())
	}
}

// requireAtTip fails unless the current revision is its branch's tip, and nothing is in progress.
func (r *Repository) requireAtTip() error {
	switch {
	case r.here.Operation != nil:
		return errorf(ErrPending, "a %s is in progress", r.here.Operation.Kind)
	case r.here.Cloning:
		return errorf(ErrIncomplete, "the clone is not finished")
	case r.here.Revision != r.branch().Tip:
		return errorf(ErrBehind, "the working tree is not at the tip of %s", r.branch().name())
	case r.here.Revision.IsZero():
		return errorf(ErrNoRevision, "%s has no revision yet", r.branch().name())
	default:
		return nil
	}
}

// ResetBranchOptions adjust ResetBranch.
type ResetBranchOptions struct {
	// Branch is the current one if empty. One that is archived comes back.
	Branch string
	// Force discards what is staged or in progress, and the edits that are in the way.
	Force bool
	// KeepFiles leaves the files as they are, so that what was committed becomes edits.
	KeepFiles bool
}

// ResetBranch makes a revision a branch's local tip. If that is the current branch, the
// working tree goes there too, with the edits that are not in the way.
func (r *Repository) ResetBranch(ctx context.Context, specifier string, options ResetBranchOptions) (*Rewritten, error) {
	return changing(ctx, r, "branch reset", func() (*Rewritten, error) {
		b, err := r.findAnyBranch(ctx, options.Branch)
		if err != nil {
			return nil, err
		}
		if b.Archived && r.localBranch(b.name()) != nil {
			return nil, errorf(ErrBranchExists, "another branch is now called %s", b.name())
		}
		target, err := r.resolve(ctx, specifier)
		if err != nil {
			return nil, err
		} else if target.Signature.IsZero() {
			return nil, errorf(ErrNoRevision, "%q names no revision, and a branch cannot be emptied", specifier)
		}
		var files []FileUpdate
		if b.ID == r.here.Branch {
			if files, err = r.resetTree(ctx, target.Signature, options); err != nil {
				return nil, err
			}
		}
		b.Archived = false
		result, err := r.retip(ctx, b, target.Signature)
		if err == nil {
			result.Files = files
		}
		return result, err
	})
}

func (r *Repository) resetTree(ctx context.Context, target storage.Hash, options ResetBranchOptions) ([]FileUpdate, error) {
	if err := r.requireSettled(ctx, options.Force); err != nil {
		return nil, err
	}
	if options.KeepFiles {
		r.here.Revision, r.here.Partial, r.here.Mounts.Partial = target, nil, nil
		if err := r.rebaseLayout(ctx); err != nil {
			return nil, err
		}
		return nil, r.refreshFlags(ctx, StatusOptions{})
	}
	synced, err := r.moveTo(ctx, target, SyncOptions{Force: options.Force})
	if err != nil {
		return nil, err
	}
	return synced.Files, nil
}

// Amend replaces the tip with a revision that has another message. The files, the author
// and the time stay, and so does whatever is staged.
func (r *Repository) Amend(ctx context.Context, message string) (*Rewritten, error) {
	return changing(ctx, r, "amend", func() (*Rewritten, error) {
		if err := r.requireAtTip(); err != nil {
			return nil, err
		}
		if message == "" {
			return nil, errorf(ErrInvalid, "a revision needs a message")
		}
		tip, err := r.revision(ctx, r.here.Revision)
		if err != nil {
			return nil, err
		}
		made, err := r.copyOnto(ctx, tip.Parents[0], tip, metadata.Text(revision.KeyMessage, message))
		if err != nil {
			return nil, err
		}
		r.here.Revision = made.Signature
		return r.retip(ctx, r.branch(), made.Signature)
	})
}
