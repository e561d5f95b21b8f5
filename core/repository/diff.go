package repository

import (
	"cmp"
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/filter"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// DiffOptions say what to compare. The zero value is the current revision with the disk.
type DiffOptions struct {
	// Source and Target are specifiers. With no Target it is the disk, with its untracked files.
	Source, Target string
	// Paths limits the result to these and what is below them.
	Paths []string
	// Staged keeps to the paths that the next commit would take.
	Staged bool
	// These apply to two revisions. WholeTree disregards the view. Similar also reads added and
	// deleted files, to find those that were moved and edited.
	WholeTree, Similar bool
}

// Difference is a path that holds something else on the two sides. A directory is only ever
// added or deleted, and all that is in it is listed too.
type Difference struct {
	// Action is Added, Deleted, Modified or Moved. A file that moved may have been edited as well.
	Action   revision.Action
	Old, New FileVersion
}

// Path returns the new path, or the old one of a deletion.
func (d Difference) Path() string { return cmp.Or(d.New.Path, d.Old.Path) }

// Comparison is the differences between two sides, in order of path.
type Comparison struct {
	// Target is nil for the disk.
	Source, Target *revision.Revision
	Differences    []Difference
}

// Diff compares a revision with another, or with the disk. It fails with ErrNoFile for a path
// that neither side has.
func (r *Repository) Diff(ctx context.Context, options DiffOptions) (*Comparison, error) {
	if err := cmp.Or(checkPaths(options.Paths...), r.load(ctx)); err != nil {
		return nil, err
	}
	source, err := r.resolve(ctx, options.Source)
	if err != nil {
		return nil, err
	}
	c := &Comparison{Source: source.Revision}
	if options.Target == "" {
		c.Differences, err = r.diffDisk(ctx, source.Signature, options)
	} else if target, failure := r.resolve(ctx, options.Target); failure != nil {
		return nil, failure
	} else {
		c.Target = target.Revision
		c.Differences, err = r.diffRevisions(ctx, source.Signature, target.Signature, options)
	}
	if err != nil {
		return nil, err
	}
	return c, r.requireOnASide(ctx, c, options.Paths)
}

func (r *Repository) requireOnASide(ctx context.Context, c *Comparison, paths []string) error {
	var failure error
	unknown := slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return c.Target == nil && r.isOnDisk(path) })
	for _, state := range []*revision.Revision{c.Source, cmp.Or(c.Target, c.Source)} {
		signature := state.Signature
		unknown = slices.DeleteFunc(unknown, func(path string) bool {
			f, err := r.findThrough(ctx, signature, path)
			failure = cmp.Or(failure, err)
			return f.node.Exists()
		})
	}
	return cmp.Or(failure, aboutPaths(ErrNoFile, unknown))
}

func (r *Repository) diffRevisions(ctx context.Context, source, target storage.Hash, options DiffOptions) (found []Difference, err error) {
	var view filter.Dir
	hides := !options.WholeTree && !r.here.Extent.Bare
	if hides {
		view = r.view()
	}
	changes, err := r.compareThroughLinks(ctx, source, target, options.Paths, view)
	if err == nil && hides {
		changes = slices.DeleteFunc(changes, func(c diff.Change) bool {
			isDir := c.Old.IsDirectory() || c.New.IsDirectory()
			return view.ExcludesPath(c.Path, isDir) && view.ExcludesPath(cmp.Or(c.From, c.Path), isDir)
		})
	}
	if err == nil && options.Similar {
		changes, err = diff.FindSimilar(ctx, r.contentOf(changes), changes, nil)
	}
	for _, c := range changes {
		// A new file id alone means nothing to the user.
		if c.Action != revision.Modified || c.ContentChanged() || c.ModeChanged() || c.KindChanged() {
			found = append(found, Difference{c.Action, storedVersion(c.From, c.Old), storedVersion(c.Path, c.New)})
		}
	}
	return found, err
}

// Changes returns what a revision did to its first parent's whole tree, in order of path. A
// path of which only the metadata changed is Modified.
func (r *Repository) Changes(ctx context.Context, state *revision.Revision) ([]Difference, error) {
	found, err := r.diffRevisions(ctx, state.Parents[0], state.Signature, DiffOptions{WholeTree: true})
	if err != nil {
		return nil, err
	}
	var trees [2]*revision.Tree
	for i, signature := range []storage.Hash{state.Parents[0], state.Signature} {
		if trees[i], err = r.tree(ctx, signature); err != nil {
			return nil, err
		}
	}
	described, err := revision.MetadataChanges(ctx, trees[0], trees[1])
	listed := map[string]bool{}
	for _, d := range found {
		listed[d.Path()] = true
	}
	for _, path := range described {
		node, failure := trees[1].Find(ctx, path)
		if err = cmp.Or(err, failure); !listed[path] && path != "" {
			found = append(found, Difference{revision.Modified, storedVersion(path, node), storedVersion(path, node)})
		}
	}
	slices.SortStableFunc(found, func(a, b Difference) int { return cmp.Compare(a.Path(), b.Path()) })
	return found, err
}
