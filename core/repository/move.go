package repository

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// findMoves pairs the staged additions with the staged deletions that have their content.
// Among equals, one with the same name is preferred.
func (r *Repository) findMoves(ctx context.Context, staged marks) error {
	if !staged.hasDeletion() {
		return nil
	}
	base, err := r.side(ctx, r.base())
	if err != nil {
		return err
	}
	type candidate struct {
		path string
		revision.Entry
	}
	bySize, taken, paths := map[uint64][]candidate{}, staged.sources(), staged.paths()
	for _, path := range paths {
		if entry := staged[path]; entry.Action == revision.Deleted && !entry.IsDir && !taken[path] {
			node, err := base.Tree.Find(ctx, path)
			if err != nil {
				return err
			} else if node.Type == revision.File && node.Size > 0 {
				bySize[node.Size] = append(bySize[node.Size], candidate{path, node.Entry})
			}
		}
	}
	byHash := map[storage.Hash][]candidate{}
	for _, candidates := range bySize {
		for _, c := range candidates {
			byHash[c.Address.Hash] = append(byHash[c.Address.Hash], c)
		}
	}
	for _, path := range paths {
		if entry := staged[path]; entry.Action != revision.Added || entry.IsDir || len(bySize) == 0 {
			continue
		}
		file, _ := r.disk.Stat(path)
		if !file.IsFile() || bySize[uint64(file.Info.Size())] == nil {
			continue
		}
		hash, err := r.disk.Hash(ctx, file)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		candidates := slices.DeleteFunc(byHash[hash], func(c candidate) bool { return taken[c.path] })
		if byHash[hash] = candidates; len(candidates) == 0 && file.Info.Size() > storage.MaxFragmentSize {
			// It may have been cut in another way where it was.
			const worthComparing = 8
			sameSize := bySize[uint64(file.Info.Size())]
			for _, c := range sameSize {
				if !taken[c.path] && (len(sameSize) <= worthComparing || workdir.Base(c.path) == workdir.Base(path)) {
					if same, _ := r.disk.Holds(ctx, file, c.Entry); same {
						candidates = append(candidates, c)
					}
				}
			}
		}
		if len(candidates) == 0 {
			continue
		}
		best := candidates[max(0, slices.IndexFunc(candidates, func(c candidate) bool { return workdir.Base(c.path) == workdir.Base(path) }))]
		if r.disk.Kind(file, best.Entry) == revision.KindOf(best.Address.Context) {
			staged[path], taken[best.path] = mark{Action: revision.Moved, From: best.path}, true
		}
	}
	return nil
}

// StageMove stages that a tracked file or directory is now at another path, where it
// keeps its history however much it was edited. It moves it on disk too, unless that has
// been done.
func (r *Repository) StageMove(ctx context.Context, from, to string) ([]FileStatus, error) {
	return changing(ctx, r, "stage move", func() ([]FileStatus, error) {
		earlier := maps.Clone(r.stage().Paths)
		moved, err := r.moveOnDisk(ctx, from, to)
		if err != nil {
			return nil, err
		}
		if moved || !r.options.DryRun {
			if err := r.stagePaths(ctx, []string{from, to}, StageOptions{Case: CaseRename}); err != nil {
				return nil, err
			}
		}
		if err := r.markMove(ctx, r.stage().Paths, revision.Moved, from, to); err != nil {
			return nil, err
		}
		// A file that is moved again keeps its first source.
		for path, entry := range earlier {
			if rest, inside := strings.CutPrefix(path, from); inside && workdir.IsWithin(path, from) && entry.Action == revision.Moved && r.stage().Paths.has(to+rest) {
				r.stage().Paths[to+rest] = entry
			}
		}
		return r.listStaged(ctx, []string{from, to})
	})
}

// moveOnDisk reports whether the move had been made already.
func (r *Repository) moveOnDisk(ctx context.Context, from, to string) (done bool, err error) {
	if err := r.checkMove(ctx, from, to); err != nil {
		return false, err
	}
	source, _ := r.disk.Stat(from)
	target, _ := r.disk.Stat(to)
	switch isRespelling := sameFold(from, to) && source.Exists() && target.Exists() && os.SameFile(source.Info, target.Info); {
	case target.Exists() && !isRespelling && source.Exists() && !r.stage().Paths.has(from):
		return false, errorf(ErrBadPath, "%s exists already", to)
	case target.Exists() && !isRespelling:
		return true, nil
	case !source.Exists():
		return false, &PathsError{ErrNoFile, []string{from, to}}
	case target.Blocker != "":
		return false, errorf(ErrBadPath, "%s is beyond %s, which is not a directory", to, target.Blocker)
	case r.options.DryRun:
		return false, nil
	}
	defer r.disk.Forget()
	if sameFold(from, to) {
		return false, r.respell(from, to)
	}
	if err := os.MkdirAll(r.disk.Abs(workdir.Parent(to)), 0o777); err != nil {
		return false, err
	}
	return false, os.Rename(r.disk.Abs(from), r.disk.Abs(to))
}

// respell renames each name of a path, from the last to the first.
func (r *Repository) respell(from, to string) error {
	for ; from != to; from, to = workdir.Parent(from), workdir.Parent(to) {
		if err := os.Rename(r.disk.Abs(from), r.disk.Abs(revision.JoinPath(workdir.Parent(from), workdir.Base(to)))); err != nil {
			return err
		}
	}
	return nil
}

func (r *Repository) checkMove(ctx context.Context, from, to string) error {
	if err := checkPaths(from, to); err != nil {
		return err
	}
	if from == "" || to == "" || from == to || !sameFold(from, to) && workdir.IsWithin(to, from) {
		return errorf(ErrBadPath, "%q cannot be moved to %q", from, to)
	}
	base, err := r.side(ctx, r.base())
	if err = cmp.Or(err, r.requireUnmounted(from), r.requireOpen(from, to)); err != nil {
		return err
	}
	node, err := base.Tree.Find(ctx, from)
	if err == nil && !node.Exists() && !r.stage().Paths.has(from) {
		return errorf(ErrNoFile, "%s is not tracked", from)
	}
	if ignore, _ := r.ignore(); err == nil && (base.View.ExcludesPath(to, node.IsDirectory()) || !sameFold(from, to) && ignore.ExcludesPath(to, node.IsDirectory())) {
		return &PathsError{ErrIgnored, []string{to}}
	}
	return err
}

// markMove marks each file at or below a path as moved or copied to its place below another.
func (r *Repository) markMove(ctx context.Context, into marks, action revision.Action, from, to string) error {
	if sameFold(from, to) {
		return nil // A scan finds a change of case by itself.
	}
	base, err := r.side(ctx, r.base())
	if err != nil {
		return err
	}
	var visit func(node revision.Node, from, to string) error
	visit = func(node revision.Node, from, to string) error {
		if node.Type == revision.File {
			if r.isOnDisk(to) || r.options.DryRun {
				into[to] = mark{Action: action, From: from}
				if action == revision.Moved && !into.has(from) {
					into[from] = mark{Action: revision.Deleted}
				}
			}
			return nil
		}
		children, err := base.Tree.Children(ctx, node.AsDirectory())
		for _, child := range children {
			err = cmp.Or(err, visit(child, revision.JoinPath(from, child.Name), revision.JoinPath(to, child.Name)))
		}
		return err
	}
	node, err := base.Tree.Find(ctx, from)
	if err != nil {
		return err
	}
	if err := visit(node, from, to); err != nil {
		return err
	}
	// What was paired with one of those sources by its content alone is an addition after all.
	for path, entry := range into {
		if action == revision.Moved && entry.Action == revision.Moved && workdir.IsWithin(entry.From, from) && !workdir.IsWithin(path, to) &&
			into[to+entry.From[min(len(from), len(entry.From)):]].From == entry.From {
			into[path] = mark{Action: revision.Added}
		}
	}
	return nil
}
