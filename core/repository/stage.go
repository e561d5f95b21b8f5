package repository

import (
	"cmp"
	"context"
	"maps"
	"os"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/filter"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
)

// CaseRule says what to do when the disk spells a tracked name in another case.
type CaseRule uint8

// The rules for case.
const (
	// CaseError fails with ErrCase.
	CaseError CaseRule = iota
	// CaseKeep renames what is on disk to the stored spelling.
	CaseKeep
	// CaseRename stages the new spelling.
	CaseRename
)

// StageOptions adjust Stage.
type StageOptions struct {
	// NoScan takes from a directory only what is flagged as dirty.
	NoScan bool
	// Force also takes ignored files.
	Force bool
	Case  CaseRule
	// Resolve needs an operation in progress, and settles its conflicts there with what is on disk.
	Resolve bool
}

// Stage makes the next commit take some paths, and all that is below them, as they are
// on disk at that time. A file that was moved without being edited is staged as a move.
// It returns the changes that are now staged there.
func (r *Repository) Stage(ctx context.Context, paths []string, options StageOptions) ([]FileStatus, error) {
	return changing(ctx, r, "stage", func() ([]FileStatus, error) {
		if options.Resolve && r.here.Operation == nil {
			return nil, ErrNotPending
		}
		if err := r.stagePaths(ctx, paths, options); err != nil {
			return nil, err
		}
		if within := scopeOf(paths); options.Resolve {
			conflicted := slices.DeleteFunc(r.here.Operation.unresolved(), func(path string) bool { return !within.has(path) })
			if err := r.settle(ctx, conflicted, ResolvedOnDisk); err != nil {
				return nil, err
			}
		}
		return r.listStaged(ctx, paths)
	})
}

func (r *Repository) listStaged(ctx context.Context, paths []string) ([]FileStatus, error) {
	files, err := r.listChanges(ctx, scopeOf(paths))
	return slices.DeleteFunc(files, func(f FileStatus) bool { return !slices.Contains(f.Stages, r.options.Stage) }), err
}

func (r *Repository) stagePaths(ctx context.Context, paths []string, options StageOptions) (err error) {
	if err := checkPaths(paths...); err != nil {
		return err
	}
	named := paths
	if options.NoScan {
		if paths = r.flaggedAmong(paths); len(paths) == 0 {
			return nil
		}
	}
	differences, err := r.scan(ctx, paths, options.Force)
	if err != nil {
		return err
	}
	if differences, err = r.settleCase(ctx, differences, paths, options); err != nil {
		return err
	}
	found := marksOf(differences)
	if err := cmp.Or(r.requireKnown(ctx, named, found), checkDifferences(differences)); err != nil {
		return err
	}
	// What was staged by force stays, although this scan passed over it.
	staged, within := r.stage().Paths, scopeOf(paths)
	for path, entry := range staged {
		if !found.has(path) && entry.Action != revision.Deleted && entry.Action != revision.Modified && within.has(path) {
			if ignored, _ := r.isIgnored(path, entry.IsDir); ignored {
				found[path] = entry
			}
		}
	}
	r.here.Dirty.replace(within, found) // This also gives found the moves that were flagged.
	for _, entry := range found {
		if source, flagged := r.here.Dirty[entry.From]; entry.Action == revision.Moved && flagged {
			found[entry.From] = source
		}
	}
	// A path is in one stage at a time.
	for name, other := range r.here.Stages {
		if name != r.options.Stage {
			other.Paths.take(found.has)
		}
	}
	staged.replace(within, found)
	return r.findMoves(ctx, staged)
}

func checkDifferences(differences []workdir.Difference) (err error) {
	for i := 0; i < len(differences) && err == nil; i++ {
		err = checkPaths(differences[i].Path)
	}
	return err
}

// flaggedAmong replaces each directory by the flagged paths in it.
func (r *Repository) flaggedAmong(paths []string) (flagged []string) {
	var dirs []string
	for _, path := range paths {
		if file, _ := r.disk.Stat(path); file.IsDir() {
			dirs = append(dirs, path)
		} else {
			flagged = append(flagged, path)
		}
	}
	within := scopeOf(dirs)
	for path := range r.here.Dirty {
		if len(dirs) > 0 && within.has(path) {
			flagged = append(flagged, path)
		}
	}
	return flagged
}

func (r *Repository) isIgnored(path string, isDir bool) (bool, error) {
	ignore, err := r.ignore()
	if file, _ := r.disk.Stat(path); !file.Exists() {
		return false, err
	}
	return ignore.ExcludesPath(path, isDir) || filter.IsTemporary(workdir.Base(path)), err
}

// requireKnown fails unless each path is changed, staged or tracked, so that a mistake in
// one is never a silent success.
func (r *Repository) requireKnown(ctx context.Context, paths []string, found marks) error {
	base, err := r.side(ctx, r.base())
	if err = cmp.Or(err, r.requireOpen(paths...)); err != nil {
		return err
	}
	var missing, ignored []string
	for _, path := range paths {
		if path == "" || found.has(path) || r.stage().Paths.has(path) || r.here.Dirty.has(path) {
			continue
		}
		node, err := base.Tree.Find(ctx, path)
		if err != nil {
			return err
		}
		file, _ := r.disk.Stat(path)
		isIgnored, _ := r.isIgnored(path, file.IsDir())
		switch {
		case !node.Exists() && file.Exists() && filter.IsTemporary(workdir.Base(path)):
			return errorf(ErrBadPath, "%s cannot be staged, because names that end so are kept for conflicts and temporary files", path)
		case base.View.ExcludesPath(path, file.IsDir() || node.IsDirectory()) && (node.Exists() || file.Exists()), !node.Exists() && isIgnored:
			ignored = append(ignored, path)
		case !node.Exists() && file.Blocker != "":
			return errorf(ErrBadPath, "%s is beyond %s, which is not a directory", path, file.Blocker)
		case !node.Exists() && file.Exists() && !file.IsDir():
			return errorf(ErrBadPath, "%s is not a plain file, a symbolic link or a directory of this working tree", path)
		case !node.Exists() && !file.Exists():
			missing = append(missing, path)
		}
	}
	return cmp.Or(aboutPaths(ErrNoFile, missing), aboutPaths(ErrIgnored, ignored))
}

// settleCase applies a rule to the names that are spelled otherwise on disk, and refuses
// two that cannot be side by side.
func (r *Repository) settleCase(ctx context.Context, differences []workdir.Difference, paths []string, options StageOptions) ([]workdir.Difference, error) {
	var respelled []workdir.Difference
	for _, d := range differences {
		if d.Twin != "" {
			return nil, errorf(ErrCase, "%s and %s differ only in case, and one directory cannot hold both; rename one", d.Twin, d.Path)
		}
		if d.Action == revision.Moved && r.stage().Paths[d.Path].From == "" {
			respelled = append(respelled, d)
		}
	}
	switch {
	case len(respelled) == 0 || options.Case == CaseRename:
		return differences, nil
	case options.Case == CaseError:
		return nil, errorf(ErrCase, "%s is spelled %s on disk; stage it with --case rename to record that, or --case keep to undo it",
			respelled[0].From, respelled[0].Path)
	case r.options.DryRun:
		return slices.DeleteFunc(differences, func(d workdir.Difference) bool { return d.Action == revision.Moved }), nil
	}
	if err := r.restoreSpellings(respelled); err != nil {
		return nil, err
	}
	return r.scan(ctx, paths, options.Force)
}

// restoreSpellings gives what is on disk the names that the tree has, children first.
func (r *Repository) restoreSpellings(respelled []workdir.Difference) error {
	defer r.disk.Forget()
	for _, d := range slices.Backward(respelled) {
		if err := os.Rename(r.disk.Abs(d.Path), r.disk.Abs(d.From)); err != nil {
			return err
		}
	}
	return nil
}

// Unstage takes some paths, or all, out of the next commit, and returns the changes that
// were staged there. The files stay as they are.
func (r *Repository) Unstage(ctx context.Context, paths []string) ([]FileStatus, error) {
	return changing(ctx, r, "unstage", func() ([]FileStatus, error) {
		if err := cmp.Or(checkPaths(paths...), r.requireKnown(ctx, slices.DeleteFunc(slices.Clone(paths), r.isOnDisk), nil)); err != nil {
			return nil, err
		}
		files, err := r.listStaged(ctx, paths)
		s, within := r.stage(), scopeOf(paths)
		maps.Copy(r.here.Dirty, s.Paths.take(within.has))
		maps.DeleteFunc(s.FileMetadata, func(path string, _ blob) bool { return within.has(path) })
		return files, err
	})
}

func (r *Repository) isOnDisk(path string) bool {
	file, _ := r.disk.Stat(path)
	return file.Exists()
}
