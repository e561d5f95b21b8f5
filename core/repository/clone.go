package repository

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/sharedstore"
	"github.com/lorebridge/lorebridge/core/storage"
)

// CloneOptions say what to clone. The zero value takes all of the default branch's tip.
type CloneOptions struct {
	// Branch may also be the name of a tag.
	Branch string
	// Revision is a specifier.
	Revision string
	// View is the content of a view file.
	View []byte
	// Bare writes no files.
	Bare bool
	// NoTracking leaves only the files once the Repository is closed.
	NoTracking bool
	// Select, if not nil, limits the files further.
	Select *Selection
	// Layer, if not nil, is added to the working tree.
	Layer *Layer
	// SharedStore, if not nil, is used instead of a store of its own, and made if need be.
	SharedStore *sharedstore.Store
}

// Clone makes a working tree in a directory that is empty or does not exist. It fetches
// one revision; the rest of history is fetched when it is needed. A clone that was
// interrupted is finished by the same call, or by Sync.
func Clone(ctx context.Context, location, dir string, spec CloneOptions, options Options) (*Repository, *Synced, error) {
	r, err := resumeClone(ctx, location, dir, options)
	if r == nil && err == nil {
		r, err = establish(ctx, dir, cmp.Or(location, "lore::"), sharing{store: spec.SharedStore}, options, func(r *Repository) error {
			return r.startClone(ctx, spec)
		})
	}
	if err != nil {
		return nil, nil, err
	}
	done, err := r.awaitFirstClone(ctx)
	if err != nil {
		return nil, nil, errors.Join(err, r.Close())
	}
	synced, err := changing(ctx, r, "clone", func() (*Synced, error) { return r.finishClone(ctx) })
	if err = cmp.Or(err, done()); err != nil {
		return nil, nil, errors.Join(err, r.Close())
	}
	if spec.NoTracking && !options.DryRun {
		r.discard, r.options.NoGC = r.control(), true
	}
	return r, synced, nil
}

// resumeClone returns nil if the directory is free for a new clone.
func resumeClone(ctx context.Context, location, dir string, options Options) (*Repository, error) {
	entries, _ := os.ReadDir(dir)
	if !slices.ContainsFunc(entries, func(entry os.DirEntry) bool { return entry.Name() != controlDir && entry.Name() != "lost+found" }) &&
		!isWorkingTree(dir) {
		return nil, nil
	}
	if r, err := Open(ctx, dir, options); err == nil {
		root, _ := realPath(dir)
		if absolute, _ := connect.Absolute(location); r.root == root && r.here.Cloning && r.config.Remote == absolute {
			return r, nil
		}
		_ = r.Close()
	}
	return nil, errorf(remote.ErrExists, "%s is not empty; clone into a new directory", dir)
}

func (r *Repository) startClone(ctx context.Context, spec CloneOptions) (err error) {
	if r.here.Branch, err = r.defaultBranchToClone(ctx); err != nil {
		return err
	}
	if spec.Branch != "" {
		switch b, err := r.findBranch(ctx, spec.Branch); {
		case err == nil:
			r.here.Branch = b.ID
		case !errors.Is(err, remote.ErrNoBranch) || spec.Revision != "":
			return err
		default:
			if tag, _ := r.findTag(ctx, spec.Branch); tag.IsZero() {
				return err
			}
			spec.Revision = remote.TagPrefix + spec.Branch
		}
	}
	// A shared store may know the branch already.
	if err := r.followRemote(ctx, r.branch()); err != nil {
		return err
	}
	target := r.branch().Tip
	if b := r.branch(); target != b.Remote && spec.Revision == "" {
		r.warnf("the shared store has revisions of %s that were not pushed, and this working tree starts with them", b.name())
	}
	if r.here.Revision = target; spec.Revision != "" {
		found, err := r.resolve(ctx, spec.Revision)
		if err != nil {
			return err
		}
		if target = found.Signature; spec.Branch == "" || strings.HasPrefix(spec.Revision, remote.TagPrefix) {
			if r.here.Branch, err = r.homeOf(ctx, found); err != nil {
				return err
			}
		}
	}
	e, err := r.extentAt(ctx, target, spec.View, spec.Select)
	if err != nil {
		return err
	}
	r.here.Revision, r.here.Partial, r.here.Cloning, e.Bare = storage.Hash{}, []storage.Hash{target}, true, spec.Bare
	if err := r.adoptExtent(e); err != nil {
		return err
	}
	if spec.Layer != nil {
		m, err := r.newLayer(ctx, *spec.Layer, target)
		if err != nil {
			return err
		}
		r.here.Mounts.Layout = layout{m}
	}
	if r.options.Offline {
		return nil
	}
	return r.learnIdentity(ctx)
}

// followRemote takes a branch's tip to the remote's, unless it has revisions of its own.
func (r *Repository) followRemote(ctx context.Context, b *branch) (err error) {
	if b.Tip, err = r.latest(ctx, b); b.Tip == b.Remote {
		b.Shared = b.Remote
	}
	return err
}

// finishClone writes straight into the working tree if nothing is there yet.
func (r *Repository) finishClone(ctx context.Context) (*Synced, error) {
	target, entries := r.here.Partial[0], 0
	if names, err := os.ReadDir(r.root); err == nil {
		entries = len(names)
	}
	r.here.Partial = nil
	updates, err := r.checkout(ctx, target, checkoutOptions{force: workdir.Sweep, fresh: entries == 1})
	if err != nil {
		return nil, err
	}
	r.here.Revision, r.here.Cloning = target, false
	return r.synced(ctx, storage.Hash{}, updates)
}
