package merge

import (
	"context"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

var ctx = context.Background()

type files = treetest.Files

// text makes a line of each character.
func text(letters string) string { return strings.Join(strings.Split(letters, ""), "\n") + "\n" }

// marked is text with "<", "=" and ">" as conflict markers.
func marked(letters string) string {
	return strings.NewReplacer("<", "<<<<<<< ours", "=", "=======", ">", ">>>>>>> theirs").Replace(text(letters))
}

type repository struct {
	expect.T
	store *storetest.Memory
}

func newRepository(t expect.T) repository { return repository{t, storetest.NewMemory()} }

func (r repository) commit(f files, parents ...*revision.Revision) *revision.Revision {
	return treetest.Commit(r, r.store, f, parents...)
}

// fork commits a base and two children of it.
func (r repository) fork(base, ours, theirs files) Sides {
	root := r.commit(base)
	return Sides{root, r.commit(ours, root), r.commit(theirs, root)}
}

type outcome struct {
	*Result
	merged *revision.Revision
	files  files
}

// merge commits a merge, and checks what must hold of every one.
func (r repository) merge(sides Sides, options Options) outcome {
	r.Helper()
	before := len(r.store.Addresses())
	preview := expect.Value(Preview(ctx, r.store, sides, options))(r)
	expect.Equal(r, "fragments after a preview", len(r.store.Addresses()), before)

	editor := expect.Value(sides.Ours.Edit(ctx, sides.Theirs))(r)
	o := outcome{Result: expect.Value(Apply(ctx, r.store, editor, sides, options))(r)}
	o.merged = expect.Value(editor.Commit(ctx, nil))(r)
	expect.OK(r, o.merged.Check(ctx))
	o.files = treetest.Read(r, r.store, o.merged)
	expect.Equal(r, "previewed changes", preview.Changes, o.Changes)
	expect.Equal(r, "previewed conflicts", preview.Conflicts, o.Conflicts)

	nodes := treetest.Nodes(r, o.merged)
	r.checkChanges(o.Changes, treetest.Nodes(r, sides.Ours), nodes)
	r.checkHistory(o, sides.Ours)
	for _, c := range o.Conflicts {
		node, present := nodes[c.Path]
		expect.Equal(r, "the conflict at "+c.Path+" is in the tree", present || c.Path == "", true)
		expect.Equal(r, "the markers are in the tree", c.Marked.Hash.IsZero() || c.Marked == node.Address, true)
		for _, v := range []Version{c.Base, c.Ours, c.Theirs} {
			if v.Type == revision.File {
				expect.Value(storage.RequireContent(ctx, r.store, v.Address))(r)
			}
		}
	}
	return o
}

func entries(nodes map[string]revision.Node) map[string]revision.Entry {
	all := map[string]revision.Entry{}
	for path, node := range nodes {
		if all[path] = node.Entry; node.IsDirectory() {
			all[path] = revision.Entry{}
		}
	}
	return all
}

// checkChanges requires that the reported changes are just those that were made.
func (r repository) checkChanges(changes []Change, before, after map[string]revision.Node) {
	r.Helper()
	model := entries(before)
	for _, c := range changes {
		old, present := model[c.From]
		expect.Equal(r, "presence of "+c.From, present, c.Action != revision.Added && c.From != "")
		expect.Equal(r, "old entry of "+c.From, c.Old, old)
		expect.Equal(r, c.Path+" changes", c.Action != revision.Modified || c.Old != c.New || c.MetadataChanged, true)
		delete(model, c.From)
	}
	for _, c := range changes {
		if c.Action != revision.Deleted && c.Path != "" {
			model[c.Path] = c.New
		}
	}
	expect.Equal(r, "our tree with the changes", model, entries(after))
}

// checkHistory requires that file ids are unique, that our files keep their nodes,
// and that the delta lists each file that changed.
func (r repository) checkHistory(o outcome, parent *revision.Revision) {
	r.Helper()
	merged, listed, ended := o.merged, map[revision.NodeID]bool{}, map[storage.ID]bool{}
	for _, c := range o.Changes {
		ended[c.Old.Address.Context] = c.Old.Address.Context != c.New.Address.Context
	}
	for _, entry := range expect.Value(treetest.Tree(r, merged).Delta(ctx))(r) {
		listed[entry.Node] = listed[entry.Node] || entry.Action != revision.Deleted
	}
	earlier, seen := map[storage.ID]Version{}, map[storage.ID]bool{}
	for path, node := range treetest.Nodes(r, parent) {
		earlier[node.Address.Context] = Version{path, node}
	}
	for path, node := range treetest.Nodes(r, merged) {
		if node.Type != revision.File {
			continue
		}
		id := node.Address.Context
		expect.Equal(r, "the id of "+path+" is repeated", seen[id], false)
		seen[id] = true
		old, known := earlier[id]
		expect.Equal(r, path+" keeps its node", !known || ended[id] || old.ID == node.ID, true)
		expect.Equal(r, path+" is in the delta", listed[node.ID], old != Version{path, node})
	}
}

// conflicts returns the kinds of conflict by path.
func (o outcome) conflicts() map[string][]Kind {
	kinds := map[string][]Kind{}
	for _, c := range o.Conflicts {
		kinds[c.Path] = append(kinds[c.Path], c.Kind)
	}
	return kinds
}
