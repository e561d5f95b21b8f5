package diff

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Change is one difference between two trees. A directory is only ever added or
// deleted, and all that is in it is listed too.
type Change struct {
	// Action is Added, Deleted, Modified or Moved. A file that moved may have been
	// modified as well, and one that was modified may differ only in its file id.
	Action revision.Action
	// Path is in the new tree, unless the node was deleted.
	Path string
	// From is the path in the old tree, or empty if the node was added.
	From     string
	Old, New revision.Node
}

// ContentChanged reports whether a file or link that is in both trees holds something else.
func (c Change) ContentChanged() bool {
	return c.inBoth() && (c.Old.Address.Hash != c.New.Address.Hash || c.Old.Target != c.New.Target ||
		c.New.Type == revision.Link && c.Old.Address != c.New.Address)
}

// ModeChanged reports whether a node that is in both trees has another mode.
func (c Change) ModeChanged() bool { return c.inBoth() && c.Old.Mode != c.New.Mode }

// KindChanged reports whether a node that is in both trees became another kind of
// thing, as when a symbolic link replaces a plain file.
func (c Change) KindChanged() bool { return c.inBoth() && !SameKind(c.Old.Entry, c.New.Entry) }

func (c Change) inBoth() bool { return c.Old.Exists() && c.New.Exists() }

// SameKind reports whether two entries have one type and, if they are files, one kind.
func SameKind(a, b revision.Entry) bool {
	return a.Type == b.Type && (a.Type != revision.File || revision.KindOf(a.Address.Context) == revision.KindOf(b.Address.Context))
}

// TreeOptions adjust Trees. The zero value compares everything and finds moves.
type TreeOptions struct {
	// Paths limits the result to these slash-separated paths and what is below
	// them, ignoring case. A move across the limit is a deletion or an addition.
	Paths []string
	// NoMoves lists each move as the changes to its two paths.
	NoMoves bool
}

// Trees returns the changes from one tree to another in order of path, a deletion
// first where two share one. It finds moves by file id, by equal content and by
// paths that differ only in case. It reads no content, and costs what changed.
func Trees(ctx context.Context, before, after *revision.Tree, options TreeOptions) ([]Change, error) {
	comparison, err := revision.Compare(ctx, before, after)
	if err != nil {
		return nil, err
	}
	w := treeWalk{comparison: comparison}
	if err := w.directory(ctx, "", revision.Root, revision.Root, newSelection(options.Paths), 0); err != nil {
		return nil, err
	}
	sortChanges(w.changes)
	if options.NoMoves {
		return w.changes, nil
	}
	return findMoves(w.changes), nil
}

type treeWalk struct {
	comparison *revision.Comparison
	changes    []Change
}

func (w *treeWalk) directory(ctx context.Context, dir string, oldDir, newDir revision.NodeID, selected selection, depth int) error {
	found, err := w.comparison.Directory(ctx, oldDir, newDir)
	if err != nil || len(found) == 0 {
		return err
	}
	if depth >= revision.MaxDepth {
		return storage.Corruptf("directories are nested more than %d deep", revision.MaxDepth)
	}
	for _, c := range found {
		below, ok := selected.enter(c.Name())
		if !ok {
			continue
		}
		path := revision.JoinPath(dir, c.Name())
		if below == nil {
			w.add(path, c)
		}
		if err := w.directory(ctx, path, c.Old.AsDirectory(), c.New.AsDirectory(), below, depth+1); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (w *treeWalk) add(path string, c revision.Change) {
	if c.Old.Exists() && c.New.Exists() && c.Old.IsDirectory() == c.New.IsDirectory() {
		if !c.New.IsDirectory() {
			w.changes = append(w.changes, Change{revision.Modified, path, path, c.Old, c.New})
		}
		return
	}
	if c.Old.Exists() {
		w.changes = append(w.changes, deletion(path, c.Old))
	}
	if c.New.Exists() {
		w.changes = append(w.changes, addition(path, c.New))
	}
}

func deletion(path string, node revision.Node) Change {
	return Change{revision.Deleted, path, path, node, revision.Absent()}
}

func addition(path string, node revision.Node) Change {
	return Change{revision.Added, path, "", revision.Absent(), node}
}

func sortChanges(changes []Change) {
	rank := func(c Change) int {
		if c.Action == revision.Deleted {
			return 0
		}
		return 1
	}
	slices.SortFunc(changes, func(a, b Change) int { return cmp.Or(strings.Compare(a.Path, b.Path), rank(a)-rank(b)) })
}

// selection holds what is wanted of a directory, by folded name. Nil is all of it.
type selection map[string]selection

func newSelection(paths []string) selection {
	var top selection
	for i, path := range paths {
		if i == 0 {
			top = selection{}
		}
		top = top.with(slices.DeleteFunc(strings.Split(path, "/"), func(name string) bool { return name == "" || name == "." }))
	}
	return top
}

func (s selection) with(names []string) selection {
	if s == nil || len(names) == 0 {
		return nil
	}
	name := revision.FoldName(names[0])
	below, known := s[name]
	if !known {
		below = selection{}
	}
	s[name] = below.with(names[1:])
	return s
}

func (s selection) enter(name string) (below selection, ok bool) {
	if s == nil {
		return nil, true
	}
	below, ok = s[revision.FoldName(name)]
	return below, ok
}
