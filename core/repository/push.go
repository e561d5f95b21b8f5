package repository

import (
	"cmp"
	"context"
	"errors"
	"maps"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// maxRaces is how often a push starts over because someone else got in first.
const maxRaces = 50

// PushOptions adjust Push.
type PushOptions struct {
	// Branch is the current one if empty.
	Branch string
	// Force overwrites the remote's tip.
	Force bool
	// Merge, if the remote has moved on, publishes a merge with it, unless both changed one
	// file. The working tree gets that merge at the next sync.
	Merge bool
}

// Pushed is the result of a push.
type Pushed struct {
	Branch     storage.ID
	BranchName string
	// IsDefault says that it is the default branch, and Local is its tip here.
	IsDefault bool
	Local     storage.Hash
	// Old and New are the remote's tips. They are equal if there was nothing to push.
	Old storage.Hash
	New *revision.Revision
	// Created says that the remote did not have the branch, and Merged that New is a merge
	// that the push made.
	Created, Merged bool
	// Behind says that the remote had all of the branch, and more.
	Behind bool
	// Revisions lists what was sent, parents first, and Tags the tags that changed.
	Revisions []*revision.Revision
	Tags      []string
	// Fragments and Bytes count what the remote lacked.
	Fragments int
	Bytes     int64
	// Mount is nil unless the Repository is a mounted one, and Location is its remote.
	Repository storage.ID
	Mount      *MountName
	Location   string
	// Earlier lists what the push changed in linked repositories first, and Later in those of layers.
	Earlier, Later []*Pushed
}

// Push publishes a branch, and the changes to tags. It creates the repository and the branch
// on the remote if need be. It fails with ErrDiverged if the remote has revisions that the
// branch lacks. What its revisions pin in links goes first, and the matching branches of layers
// last; if only one of those fails, the result comes with the error. Other commands can run meanwhile.
func (r *Repository) Push(ctx context.Context, options PushOptions) (*Pushed, error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	before := r.state.common()
	b, err := r.findBranch(ctx, options.Branch)
	if errors.Is(err, remote.ErrNoBranch) {
		b = r.archivedBranch(options.Branch)
	}
	if b == nil {
		return nil, err
	}
	pushed, tags, err := r.publish(ctx, b, b.Tip, options)
	if err != nil {
		return nil, err
	}
	var inLayers error
	pushed.Later, inLayers = r.pushLayers(ctx, b.ID)
	started, snapshot, mounted := b.Tip, r.uplink.snapshot, r.here.Mounts.Repositories
	err = r.change(context.WithoutCancel(ctx), "push", func() error {
		if r.keepPushed(mounted); snapshot != nil {
			r.observeLate(snapshot, before, b.ID)
		}
		maps.DeleteFunc(r.state.Tags, func(name string, tag *pendingTag) bool {
			return tags[name] != nil && tags[name].Revision == tag.Revision
		})
		if b = r.state.Branches[b.ID]; b == nil {
			return nil
		}
		b.Archived, b.Shared, r.pushed = false, pushed.New.Signature, true
		if pushed.Merged || pushed.Behind {
			b.Shared = started
		} else if b.Tip == started && r.here.Branch == b.ID && r.here.Revision == started && r.here.Operation == nil {
			r.advance(pushed.New.Signature) // It differs at most in its metadata.
		}
		return nil
	})
	return pushed, cmp.Or(err, inLayers)
}

// archivedBranch returns the one with a name that was created last, or nil.
func (r *Repository) archivedBranch(name string) (found *branch) {
	for _, b := range r.state.Branches {
		if sameFold(b.name(), name) && (found == nil || b.Metadata.Number(remote.KeyCreated) > found.Metadata.Number(remote.KeyCreated)) {
			found = b
		}
	}
	return found
}

// publish moves a branch on the remote to a revision, and returns the pending tags that
// went with it.
func (r *Repository) publish(ctx context.Context, b *branch, tip storage.Hash, options PushOptions) (*Pushed, map[string]*pendingTag, error) {
	local, unsent := r.state.Metadata, r.unsentBranchKeys()
	if b.Published {
		local = blob{}
	}
	_, err := r.snapshot(ctx)
	if errors.Is(err, remote.ErrNoRepository) && !b.Published {
		if err = r.createRemote(ctx); err == nil && r.options.DryRun {
			r.uplink.snapshot = &remote.Snapshot{ID: r.state.ID}
		}
	}
	for races := 0; err == nil; races++ {
		p := &publication{uploader: uploader{Repository: r}, Force: options.Force, Merge: options.Merge, branch: b, local: local.Metadata}
		p.target, _ = r.remote(ctx)
		if err = p.run(ctx, tip); !errors.Is(err, remote.ErrConflict) || races == maxRaces {
			if err == nil && !r.options.DryRun {
				err = r.sendBranchKeys(ctx, unsent)
			}
			if err == nil && !r.options.DryRun {
				_, err = r.snapshot(ctx)
			}
			return &p.Pushed, p.sentTags, err
		}
		r.uplink.snapshot = nil
		_, err = r.snapshot(ctx)
	}
	return nil, nil, err
}
