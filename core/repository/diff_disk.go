package repository

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// recordedMarks returns the changes that are flagged or staged.
func (r *Repository) recordedMarks() marks {
	all := maps.Clone(r.here.Dirty)
	maps.Copy(all, r.stagedMarks())
	return all
}

func (r *Repository) diffDisk(ctx context.Context, source storage.Hash, options DiffOptions) ([]Difference, error) {
	side, err := r.side(ctx, source)
	if err != nil {
		return nil, err
	}
	known, err := r.changesSince(ctx, source)
	if err != nil {
		return nil, err
	}
	scanned, err := r.scanWithKnown(ctx, side, options.Paths, known)
	if err != nil {
		return nil, err
	}
	if options.Staged {
		var merged []string
		if r.here.Operation != nil {
			if merged, err = r.touched(ctx); err != nil {
				return nil, err
			}
		}
		staged := r.stage().Paths
		scanned = slices.DeleteFunc(scanned, func(d workdir.Difference) bool {
			_, isMerged := slices.BinarySearch(merged, d.Path)
			return !isMerged && !staged.has(d.Path)
		})
	}
	if scanned, err = r.openRespelled(ctx, side.Tree, scanned); err != nil {
		return nil, err
	}
	found := make([]Difference, len(scanned))
	for i, d := range scanned {
		var stored string
		if d.Node.Exists() {
			if stored, err = side.Tree.Path(ctx, d.Node.ID); err != nil {
				return nil, err
			}
		}
		if found[i] = (Difference{d.Action, storedVersion(stored, d.Node), r.diskVersion(d.File, d.Node)}); d.Action == revision.Modified && stored != d.Path {
			found[i].Action = revision.Moved
		}
	}
	if found = pairMoves(found, known); source == r.base() {
		found = r.withLinkDifferences(found, options)
	}
	return found, nil
}

// openRespelled replaces each directory that the disk spells in another case by the files
// in it, and sorts all by path.
func (r *Repository) openRespelled(ctx context.Context, tree *revision.Tree, scanned []workdir.Difference) (opened []workdir.Difference, err error) {
	listed := map[revision.NodeID]bool{}
	for _, d := range scanned {
		listed[d.Node.ID] = true
	}
	for _, d := range scanned {
		if d.Action != revision.Moved || !d.Node.IsDirectory() {
			opened = append(opened, d)
			continue
		}
		err = cmp.Or(err, walkTree(ctx, tree, d.Path, d.Node, func(path string, node revision.Node) (bool, error) {
			file, err := r.disk.Stat(path)
			if file.IsFile() && !listed[node.ID] {
				opened = append(opened, workdir.Difference{Action: revision.Moved, File: file, Node: node})
			}
			return node.ID == d.Node.ID || !listed[node.ID], err
		}))
	}
	slices.SortStableFunc(opened, func(a, b workdir.Difference) int { return cmp.Compare(a.Path, b.Path) })
	return opened, err
}

// changesSince returns the additions and moves that are on record since a revision, committed or not.
func (r *Repository) changesSince(ctx context.Context, source storage.Hash) (marks, error) {
	changes, err := r.compareShown(ctx, source, r.base(), diff.TreeOptions{})
	known := marks{}
	for _, c := range changes {
		known[c.Path] = mark{Action: c.Action, From: c.From}
	}
	for path, entry := range r.recordedMarks() {
		if earlier := known[entry.From]; entry.Action == revision.Moved && earlier.Action == revision.Moved {
			entry.From = earlier.From
		}
		if entry.Action != revision.Modified {
			known[path] = entry
		}
	}
	maps.DeleteFunc(known, func(_ string, entry mark) bool {
		return entry.Action == revision.Modified || entry.Action == revision.Deleted
	})
	return known, err
}

// scanWithKnown is a scan that also covers the ignored files that are tracked or staged.
func (r *Repository) scanWithKnown(ctx context.Context, side workdir.Side, paths []string, known marks) ([]workdir.Difference, error) {
	scanned, err := r.scanAgainst(ctx, side, paths, false)
	seen, within := marksOf(scanned), scopeOf(paths)
	unseen := slices.DeleteFunc(known.paths(), func(path string) bool { return seen.has(path) || !within.has(path) || known[path].IsDir })
	if err != nil || len(unseen) == 0 {
		return scanned, err
	}
	ignored, err := r.scanAgainst(ctx, side, unseen, true)
	scanned = append(scanned, slices.DeleteFunc(ignored, func(d workdir.Difference) bool { return seen.has(d.Path) || !known.has(d.Path) })...)
	return scanned, err
}

// pairMoves joins each added file with the deleted one that it is known to come from.
func pairMoves(found []Difference, known marks) []Difference {
	deleted := map[string]*Difference{}
	for i, d := range found {
		if d.Action == revision.Deleted && d.Old.IsFile() {
			deleted[d.Old.Path] = &found[i]
		}
	}
	for i, d := range found {
		entry := known[d.New.Path]
		if from := deleted[entry.From]; d.Action == revision.Added && d.New.IsFile() && entry.Action == revision.Moved && from != nil && from.Old.Exists() {
			found[i].Action, found[i].Old, from.Old = revision.Moved, from.Old, FileVersion{}
		}
	}
	return slices.DeleteFunc(found, func(d Difference) bool { return d.Path() == "" })
}
