package repository

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/filter"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// InPlaceOptions say what some existing files are a copy of.
type InPlaceOptions struct {
	Revision storage.Hash
	// Branch is one that has the revision in its history. Its local tip is set there, so that
	// a commit needs no sync first. If it is zero, the working tree is placed as Clone would.
	Branch storage.ID
	// NewBranch, if not empty, is the name of a branch to start at the revision.
	NewBranch string
	// Ignore is the content of .lore/ignore.
	Ignore []byte
	// NoSymlinks and NoExecutables say that the files were written without those.
	NoSymlinks, NoExecutables bool
	// Prepare, if not nil, is called just before the directory becomes a working tree.
	Prepare func(*Takeover) error
}

// CloneInPlace makes a working tree of a directory that already holds the files of a revision,
// perhaps edited. It fetches the revision's structure and no content, and changes no file
// unless Prepare does. After a failure or a kill the directory is no working tree.
func CloneInPlace(ctx context.Context, location, dir string, spec InPlaceOptions, options Options) (*Repository, error) {
	root, err := realPath(dir)
	if err != nil {
		return nil, err
	}
	if _, err := remoteOf(root, location); err != nil {
		return nil, err
	}
	return establish(ctx, root, cmp.Or(location, "lore::"), sharing{}, options, func(r *Repository) error {
		if err := r.placeAt(ctx, spec); err != nil {
			return err
		}
		defer r.removeTemp()
		if err := r.useFilesAt(root, spec); err != nil || spec.Prepare == nil {
			return err
		}
		tree, err := r.tree(ctx, spec.Revision)
		if err != nil {
			return err
		}
		defer r.saveStats(false)
		return spec.Prepare(&Takeover{tree, r})
	})
}

func (r *Repository) placeAt(ctx context.Context, spec InPlaceOptions) error {
	snapshot, err := r.snapshot(ctx)
	if err != nil {
		return err
	}
	at, err := r.revision(ctx, spec.Revision)
	if err != nil {
		return err
	}
	r.here.Branch, r.here.Revision = r.track(snapshot.DefaultBranch()).ID, spec.Revision
	if !spec.Branch.IsZero() {
		b, err := r.findBranch(ctx, spec.Branch.String())
		if err != nil {
			return err
		}
		r.here.Branch, b.Tip, b.Shared = b.ID, spec.Revision, spec.Revision
	} else if r.here.Branch, err = r.homeOf(ctx, resolved{Revision: at}); err != nil {
		return err
	}
	if spec.NewBranch != "" {
		if _, err := r.createBranch(ctx, spec.NewBranch, BranchOptions{}); err != nil {
			return err
		}
	}
	if err := r.rebaseLayout(ctx); err != nil {
		return err
	}
	if _, err := r.synced(ctx, storage.Hash{}, nil); err != nil {
		return err
	}
	return r.learnIdentity(ctx)
}

// useFilesAt points the repository at the real files even in a dry run, whose control
// directory is elsewhere.
func (r *Repository) useFilesAt(root string, spec InPlaceOptions) error {
	d := r.disk
	d.Root, d.Symlinks, d.Executables = root, d.Symlinks && !spec.NoSymlinks, d.Executables && !spec.NoExecutables
	ignore, err := filter.Ignore(root, nil)
	r.rules.ignore = new(ignore.WithPrivate(spec.Ignore))
	if spec.NoSymlinks || spec.NoExecutables {
		err = errors.Join(err, r.configure(map[string]any{"file": map[string]bool{"symlinks": d.Symlinks, "executables": d.Executables}}))
	}
	if err != nil || len(spec.Ignore) == 0 {
		return err
	}
	return writeText(r.control("ignore"), string(spec.Ignore))
}

// Takeover is a directory that is about to become a working tree. In a dry run its methods
// change nothing.
type Takeover struct {
	// Tree is the revision's.
	Tree *revision.Tree
	r    *Repository
}

// Hide makes a view that leaves out just some paths. What is on disk there stays.
func (t *Takeover) Hide(paths []string) error {
	var view []byte
	for _, path := range paths {
		view = append(view, filter.Literal(path)+"\n"...)
	}
	return t.r.adoptExtent(extent{View: view})
}

// Changes compares the disk with the revision.
func (t *Takeover) Changes(ctx context.Context) (changes []FileStatus, err error) {
	differences, err := t.r.scan(ctx, nil, false)
	for _, d := range differences {
		if err == nil && !t.isCutDifferently(ctx, d) {
			changes = append(changes, FileStatus{Path: d.Path, Action: d.Action, From: d.From, IsDir: d.IsDir(), Dirty: true})
		}
	}
	return changes, err
}

// isCutDifferently reports whether a large file is unchanged after all. The list of its
// leaves, which tells, is kept for later scans.
func (t *Takeover) isCutDifferently(ctx context.Context, d workdir.Difference) bool {
	if d.Action != revision.Modified || d.Node.Size <= storage.MaxFragmentSize || uint64(d.Info.Size()) != d.Node.Size {
		return false
	}
	if _, err := storage.Leaves(ctx, t.r.store, d.Node.Address); err != nil {
		return false
	}
	same, _ := t.r.disk.Matches(ctx, d.File, d.Node.Entry)
	return same
}

// Restore makes some paths hold what the revision has, which it fetches.
func (t *Takeover) Restore(ctx context.Context, paths []string) error {
	plan := workdir.NewPlan()
	for _, path := range paths {
		node, err := t.Tree.Find(ctx, path)
		if err != nil {
			return err
		}
		plan.Overwrite(path, node)
	}
	t.r.disk.Forget()
	_, err := t.r.carryOut(ctx, plan, checkoutOptions{}, nil)
	return err
}

// Stage stages those of some paths that have changed, even if they are ignored.
func (t *Takeover) Stage(ctx context.Context, paths []string) error {
	paths = slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return checkPaths(path) != nil })
	if len(paths) == 0 {
		return nil
	}
	t.r.disk.Forget()
	differences, err := t.r.scan(ctx, paths, true)
	found := marksOf(differences)
	if paths = slices.DeleteFunc(paths, func(path string) bool { return !found.has(path) }); err != nil || len(paths) == 0 {
		return err
	}
	return t.r.stagePaths(ctx, paths, StageOptions{Force: true, Case: CaseRename})
}
