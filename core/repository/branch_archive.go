package repository

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
)

// ArchiveOptions adjust ArchiveBranch.
type ArchiveOptions struct {
	// Local leaves the remote's branch as it is, as being offline does.
	Local bool
}

// ArchiveBranch frees a branch's name, here and on the remote. Its revisions stay, and a push
// of it brings it back. It fails with ErrDefaultBranch, ErrCurrentBranch or remote.ErrProtected.
// The result is Published if the remote still has the branch.
func (r *Repository) ArchiveBranch(ctx context.Context, name string, options ArchiveOptions) (BranchInfo, error) {
	return changing(ctx, r, "branch archive", func() (BranchInfo, error) {
		b, err := r.findBranch(ctx, name)
		if err != nil {
			return BranchInfo{}, err
		}
		if b.ID == r.state.Metadata.ID(remote.KeyDefaultBranch) {
			return BranchInfo{}, errorf(ErrDefaultBranch, "%s is the default branch, which cannot be archived", b.name())
		}
		for id, i := range r.state.Instances {
			if i.Branch == b.ID && (id == r.id || !i.isGone(id)) {
				return BranchInfo{}, errorf(ErrCurrentBranch, "the working tree at %s is on %s", i.Path, b.name())
			}
		}
		remains := b.Published
		if !options.Local && !r.options.Offline && r.config.Remote != "" {
			remains, err = false, r.archiveOnRemote(ctx, b)
		} else {
			err = requireUnprotected(b.described())
		}
		b.Archived = true
		r.noteStrandedLayers(b.ID)
		return BranchInfo{b.described(), remains, b.Remote}, err
	})
}

func requireUnprotected(b remote.Branch) error {
	if b.Protected() {
		return errorf(remote.ErrProtected, "%s is protected", b.Name())
	}
	return nil
}

func (r *Repository) archiveOnRemote(ctx context.Context, b *branch) error {
	snapshot, err := r.snapshot(ctx)
	if err != nil {
		if isUnavailable(err) && !b.Published {
			return nil
		}
		return err
	}
	theirs, published := snapshot.Branches[b.ID]
	if !published || theirs.Archived {
		return nil
	}
	if err := requireUnprotected(theirs); err != nil {
		return err
	}
	return r.update(ctx, remote.Update{Branches: []remote.BranchUpdate{{ID: b.ID, Archive: true}}})
}

// ProtectBranch makes the remote refuse to move or archive a branch, or allows that again.
// On a server it takes an admin.
func (r *Repository) ProtectBranch(ctx context.Context, name string, protect bool) (remote.Branch, error) {
	return changing(ctx, r, "branch protect", func() (remote.Branch, error) {
		b, err := r.findBranch(ctx, name)
		if err != nil {
			return remote.Branch{}, err
		}
		err = r.updateAgainOnRace(ctx, func(u *uploader, snapshot *remote.Snapshot) (remote.Update, error) {
			theirs, published := snapshot.Branches[b.ID]
			if !published || theirs.Archived {
				return remote.Update{}, errorf(remote.ErrNoBranch, "the remote has no branch %s; push it first", b.name())
			}
			if theirs.Protected() == protect {
				return remote.Update{}, nil
			}
			b.Metadata = blob{theirs.Metadata.With(metadata.Bool(remote.KeyProtect, protect))}
			swap, err := u.swap(ctx, theirs.MetadataHash, b.Metadata.Metadata)
			return remote.Update{Branches: []remote.BranchUpdate{{ID: b.ID, Metadata: swap}}}, err
		})
		return b.described(), err
	})
}

// updateAgainOnRace applies the update that decide makes of the remote's state, and starts
// over if someone else got in first.
func (r *Repository) updateAgainOnRace(ctx context.Context, decide func(*uploader, *remote.Snapshot) (remote.Update, error)) error {
	for races := 0; ; races++ {
		snapshot, err := r.snapshot(ctx)
		if err != nil {
			return err
		}
		u := &uploader{Repository: r}
		u.target, _ = r.remote(ctx) // It gave the snapshot.
		update, err := decide(u, snapshot)
		if err != nil || len(update.Branches) == 0 && update.Metadata.IsZero() {
			return err
		}
		if err = r.update(ctx, update); !errors.Is(err, remote.ErrConflict) || races == maxRaces {
			return err
		}
	}
}
