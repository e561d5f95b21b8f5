package repository

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// fileAt is a node of some revision, which may be absent.
type fileAt struct {
	state *revision.Revision
	path  string
	node  revision.Node
}

// findAt gives the path its stored spelling.
func (r *Repository) findAt(ctx context.Context, signature storage.Hash, path string) (f fileAt, err error) {
	if f.state, err = r.revision(ctx, signature); err != nil {
		return f, err
	}
	tree, err := f.state.Tree(ctx)
	if err != nil {
		return f, err
	}
	if f.node, err = tree.Find(ctx, path); err == nil && f.node.Exists() {
		path, err = tree.Path(ctx, f.node.ID)
	}
	f.path = path
	return f, err
}

// lastChange returns the file as of the newest revision on its first-parent line that changed
// it, which the history blocks name. They are hints, so where they lead to something else it
// returns f, and the caller goes back one revision at a time.
func (r *Repository) lastChange(ctx context.Context, f fileAt) (fileAt, error) {
	var event revision.Event
	err := f.state.FileHistory(ctx, f.node.ID, func(e revision.Event) bool {
		event = e
		return false
	})
	if err != nil || event.Revision.IsZero() || event.Revision == f.state.Signature {
		return f, err
	}
	earlier, err := r.findAt(ctx, event.Revision, f.path)
	if err != nil || earlier.path != f.path || earlier.node.Entry != f.node.Entry || earlier.state.Number >= f.state.Number {
		return f, err
	}
	return earlier, nil
}

// inParent returns what a file was in a parent of its revision: the same file wherever it was,
// or the one at its path, or else a deleted one that is much like it.
func (r *Repository) inParent(ctx context.Context, f fileAt, parent storage.Hash) (fileAt, error) {
	before, err := r.findAt(ctx, parent, f.path)
	if err != nil || parent.IsZero() || before.node.Type == f.node.Type && before.node.Address.Context == f.node.Address.Context {
		return before, err
	}
	if before.node.Type != f.node.Type {
		before.node = revision.Absent()
	}
	changes, err := r.compare(ctx, parent, f.state.Signature, diff.TreeOptions{})
	if err != nil {
		return before, err
	}
	changes = slices.DeleteFunc(changes, func(c diff.Change) bool { return c.Action != revision.Deleted && c.Path != f.path })
	for i, c := range changes {
		// A name that differs only in case is weaker evidence than content.
		if c.Action == revision.Moved && c.ContentChanged() && c.Old.Address.Context != c.New.Address.Context {
			changes[i] = diff.Change{Action: revision.Added, Path: c.Path, Old: revision.Absent(), New: c.New}
			changes = append(changes, diff.Change{Action: revision.Deleted, Path: c.From, From: c.From, Old: c.Old, New: revision.Absent()})
		}
	}
	if changes, err = diff.FindSimilar(ctx, r.store, changes, nil); err != nil {
		return before, err
	}
	for _, c := range changes {
		if c.Action == revision.Moved {
			before.path, before.node = c.From, c.Old
		}
	}
	return before, nil
}
