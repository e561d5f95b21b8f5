package repository

import (
	"cmp"
	"context"
	"fmt"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// SyncOptions adjust Sync.
type SyncOptions struct {
	// Revision is a specifier. If it is empty, the working tree goes to whichever tip of its
	// branch is ahead, or to their merge.
	Revision string
	// Reset undoes all changes to tracked files, and Force those that are in the way. Both
	// discard what is staged or in progress. With no Revision, Force also takes the remote's
	// tip, and leaves what was not pushed to the reflog.
	Reset, Force bool
	// KeepLocal keeps the local version of each file that is in the way, and updates the rest.
	KeepLocal bool
	// Local goes by the local tip, and asks the remote only for content.
	Local bool
	// NeedRemote fails if the remote cannot be asked, instead of going by local history.
	NeedRemote bool
	// View, if not nil, is the content of a new view file, and Select a new selection.
	View   []byte
	Select *Selection
}

// Synced is the result of bringing the working tree to another revision.
type Synced struct {
	Branch     storage.ID
	BranchName string
	// LocalTip and RemoteTip are those of the branch.
	LocalTip, RemoteTip storage.Hash
	From                storage.Hash
	FromNumber          uint64
	// To is the current revision now.
	To    *revision.Revision
	Files []FileUpdate
	// Merge is nil unless the branch had diverged.
	Merge *Merged
	// LayerMerges has one for each layer whose branch had. The last may have stopped on conflicts.
	LayerMerges []*Merged
}

// Sync fetches the branch and updates the working tree. Uncommitted edits are never merged: if
// one is in the way it fails with ErrLocalChanges, and nothing changes. If the remote cannot be
// reached, it goes by local history.
func (r *Repository) Sync(ctx context.Context, options SyncOptions) (*Synced, error) {
	return changing(ctx, r, "sync", func() (*Synced, error) {
		if options.NeedRemote {
			if _, err := r.snapshot(ctx); err != nil {
				return nil, err
			}
		}
		if r.here.Cloning {
			if synced, err := r.finishClone(ctx); err != nil || options.Revision == "" {
				return synced, err
			}
		}
		if err := r.requireSettled(ctx, options.Reset || options.Force); err != nil {
			return nil, err
		}
		if options.Revision != "" {
			return r.syncToNamed(ctx, options)
		}
		if options.Local {
			return r.moveTo(ctx, r.branch().Tip, options)
		}
		tip, isOwn := r.branch().Tip, r.branch().Tip != r.branch().Shared
		synced, err := r.syncToTip(ctx, options)
		if err == nil && options.Force && isOwn {
			r.noteAbandoned(ctx, tip)
		}
		if err == nil {
			err = r.mergeLayers(ctx, synced)
		}
		return synced, err
	})
}

func (r *Repository) syncToNamed(ctx context.Context, options SyncOptions) (*Synced, error) {
	target, err := r.resolve(ctx, options.Revision)
	if err != nil {
		return nil, err
	}
	if r.here.Branch, err = r.homeOf(ctx, target); err != nil {
		return nil, err
	}
	if err := r.catchUpTo(ctx, r.branch(), target.Revision); err != nil {
		return nil, err
	}
	return r.moveTo(ctx, target.Signature, options)
}

// catchUpTo advances a branch's tip to a revision of the remote's that lies beyond it.
func (r *Repository) catchUpTo(ctx context.Context, b *branch, target *revision.Revision) error {
	tip, err := r.revision(ctx, b.Tip)
	if err != nil || target.Number <= tip.Number {
		return err
	}
	if _, err := r.trySnapshot(ctx); err != nil {
		return err
	}
	for _, pair := range [][2]storage.Hash{{b.Tip, target.Signature}, {target.Signature, b.Remote}} {
		if between, err := r.isAncestor(ctx, pair[0], pair[1]); !between {
			return err
		}
	}
	b.Tip, b.Shared = target.Signature, target.Signature
	return nil
}

func (r *Repository) syncToTip(ctx context.Context, options SyncOptions) (*Synced, error) {
	snapshot, err := r.trySnapshot(ctx)
	if err != nil {
		return nil, err
	}
	r.noteRemoteChanges(ctx)
	r.joinNamesake(snapshot)
	b := r.branch()
	latest, err := r.latest(ctx, b)
	if err != nil {
		return nil, err
	}
	if b.Published && snapshot != nil && !b.Remote.IsZero() {
		if options.Force {
			latest = b.Remote
		}
		if ahead, err := r.isAncestor(ctx, b.Remote, latest); err != nil {
			return nil, err
		} else if !ahead {
			return r.syncByMerge(ctx, options)
		}
		b.Shared = b.Remote
	}
	if b.Tip = latest; latest == b.Remote {
		b.Shared = latest
	}
	return r.moveTo(ctx, latest, options)
}

// joinNamesake makes the current branch one with the remote's branch of the same name, if
// someone else published that first.
func (r *Repository) joinNamesake(snapshot *remote.Snapshot) {
	own := r.branch()
	theirs, taken := remoteBranch(snapshot, own.name())
	if !taken || theirs.ID == own.ID {
		return
	}
	joined := r.track(theirs)
	if own.Archived = true; own.Tip != own.Shared || !own.Published {
		joined.Tip, joined.Shared = own.Tip, storage.Hash{}
	}
	joined.Archived, r.here.Branch = false, joined.ID
}

// syncByMerge merges the local tip into the remote's, which a push needs as first parent.
func (r *Repository) syncByMerge(ctx context.Context, options SyncOptions) (*Synced, error) {
	b, from := r.branch(), r.here.Revision
	if options.View != nil || options.Select != nil {
		return nil, errorf(ErrDiverged, "%s has diverged; sync first, and then change the view", b.name())
	}
	l, err := r.followLayers(ctx, b.Remote, false)
	if err != nil {
		return nil, err
	}
	merged, err := r.operate(ctx, &operation{
		Kind: KindMerge, Ours: b.Tip, Theirs: b.Remote, Parents: [2]storage.Hash{b.Remote, b.Tip}, Unrelated: true,
		Metadata: blob{metadata.Metadata{metadata.Text(revision.KeyMessage, fmt.Sprintf("Merge %s with the remote", b.name()))}},
	}, false, checkoutOptions{reset: options.Reset, keep: options.KeepLocal, layout: &l})
	if err != nil {
		return nil, err
	}
	synced, err := r.synced(ctx, from, merged.Files)
	if err == nil {
		theirs, _ := r.revision(ctx, b.Remote) // The merge has read it.
		synced.Merge = r.attribute(ctx, merged, cmp.Or(theirs, synced.To))
	}
	return synced, err
}

// moveTo makes a revision the current one.
func (r *Repository) moveTo(ctx context.Context, target storage.Hash, options SyncOptions) (*Synced, error) {
	e, err := r.extentAt(ctx, target, options.View, options.Select)
	if err != nil {
		return nil, err
	}
	l, err := r.followLayers(ctx, target, options.Local)
	if err != nil {
		return nil, err
	}
	how := checkoutOptions{force: userForce(options.Force), reset: options.Reset, keep: options.KeepLocal, layout: &l}
	if !e.equal(r.here.Extent) {
		how.view = new(e.filter())
	}
	updates, err := r.checkout(ctx, target, how)
	if err != nil {
		return nil, err
	}
	if err := r.adoptExtent(e); err != nil {
		return nil, err
	}
	from := r.here.Revision
	r.here.Revision = target
	return r.synced(ctx, from, updates)
}

func (r *Repository) synced(ctx context.Context, from storage.Hash, updates []FileUpdate) (*Synced, error) {
	to, err := r.revision(ctx, r.here.Revision)
	if err != nil {
		return nil, err
	}
	// With this at hand, history can be shown offline.
	_, _ = to.Metadata(ctx)
	r.keepForEditing(ctx, to)
	b := r.branch()
	synced := &Synced{Branch: b.ID, BranchName: b.name(), LocalTip: b.Tip, RemoteTip: b.Remote, From: from, To: to, Files: updates}
	if before, err := r.revision(ctx, from); err == nil {
		synced.FromNumber = before.Number
	}
	return synced, nil
}

// keepForEditing fetches what a commit on top of a revision needs, so that it works offline.
func (r *Repository) keepForEditing(ctx context.Context, state *revision.Revision) {
	if !r.here.Extent.Bare && !r.options.DryRun {
		_ = state.ReadStructures(ctx, r.store.Has) // What cannot be had now may be later.
	}
}

// SwitchOptions adjust Switch.
type SwitchOptions struct {
	// Revision is a specifier for somewhere other than the branch's tip.
	Revision string
	// Local keeps to the local tip, and Bare leaves the files alone.
	Local, Bare bool
	// Reset and Force are as for Sync, but never give up revisions.
	Reset, Force bool
}

// Switch puts the working tree on another branch. Edits that are not in the way come along.
func (r *Repository) Switch(ctx context.Context, name string, options SwitchOptions) (*Synced, error) {
	return changing(ctx, r, "switch", func() (*Synced, error) {
		b, err := r.findBranch(ctx, name)
		if err != nil {
			return nil, err
		}
		if err := r.requireSettled(ctx, options.Reset || options.Force); err != nil {
			return nil, err
		}
		if r.here.Branch = b.ID; !options.Local {
			if _, err := r.trySnapshot(ctx); err != nil {
				return nil, err
			}
			r.noteRemoteChanges(ctx)
			if err := r.followRemote(ctx, b); err != nil {
				return nil, err
			}
		}
		target := b.Tip
		if options.Revision != "" {
			found, err := r.resolve(ctx, options.Revision)
			if err != nil {
				return nil, err
			}
			target = found.Signature
		}
		if from := r.here.Revision; options.Bare {
			r.here.Revision = target
			if err := r.rebaseLayout(ctx); err != nil {
				return nil, err
			}
			return r.synced(ctx, from, nil)
		}
		return r.moveTo(ctx, target, SyncOptions{Reset: options.Reset, Force: options.Force, Local: options.Local})
	})
}
