package merge

import (
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/edges"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
)

type tags = map[string][]string

// depend commits the dependencies of the file "main", and some on nodes that do not exist.
func (r repository) depend(parent *revision.Revision, on tags) *revision.Revision {
	list := edges.List{400: nil, 90_000: nil}
	for path, some := range on {
		list[treetest.Find(r, parent, path).ID] = some
	}
	editor := expect.Value(parent.Edit(ctx, nil))(r)
	expect.OK(r, editor.SetFileMetadata(ctx, treetest.Find(r, parent, "main").ID, expect.Value(list.StoreIn(ctx, r.store, nil, "dependencies"))(r)))
	return expect.Value(editor.Commit(ctx, nil))(r)
}

func (r repository) dependencies(at *revision.Revision) (tags, metadata.Type) {
	tree, found := treetest.Tree(r, at), tags{}
	m := expect.Value(tree.FileMetadata(ctx, treetest.Find(r, at, "main").ID))(r)
	list, _, err := edges.Load(ctx, r.store, m, "dependencies")
	expect.OK(r, err)
	for id, some := range list {
		found[expect.Value(tree.Path(ctx, id))(r)] = some
	}
	return found, m[0].Type
}

func TestDependenciesAreMergedByFile(t *testing.T) {
	for tag, wantType := range map[string]metadata.Type{"short": metadata.TypeBytes, strings.Repeat("s", edges.MaxInline): metadata.TypeAddress} {
		r, start := newRepository(t), files{"main": "0", "kept": "1", "dropped": "2", "deleted": "3", "moved": "4"}
		root := r.depend(r.commit(start), tags{"kept": {"old"}, "dropped": nil, "deleted": nil, "moved": nil})
		// The two new files have the same node id.
		mine := r.depend(r.commit(start.With(files{"mine": "5", "there": "#moved 4"}, "moved"), root),
			tags{"kept": {"a", "old"}, "dropped": {"a"}, "deleted": nil, "there": nil, "mine": nil})
		other := r.depend(r.commit(start.With(files{"other": "6"}, "deleted"), root), tags{"kept": {"b"}, "moved": {"b"}, "other": {tag}})

		o := r.merge(Sides{root, mine, other}, Options{})
		got, gotType := r.dependencies(o.merged)
		expect.Equal(t, "dependencies", got, tags{"kept": {"a", "b"}, "there": {"b"}, "mine": nil, "other": {tag}})
		expect.Equal(t, "type", gotType, wantType)
		expect.Equal(t, "conflicts", o.Conflicts, nil)
	}
}

func TestOtherValuesOfTheDependencyKeysAreOrdinary(t *testing.T) {
	r := newRepository(t)
	root := r.commit(files{"main": "0"})
	o := r.merge(Sides{root, root, treetest.Describe(t, root, "main", "dependencies", "none")}, Options{})
	expect.Equal(t, "metadata", r.metadataAt(o.merged, "main"), map[string]string{"dependencies": "none"})
}
