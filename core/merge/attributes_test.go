package merge

import (
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (r repository) metadataAt(at *revision.Revision, path string) map[string]string {
	values := map[string]string{}
	for _, e := range expect.Value(treetest.Tree(r, at).FileMetadata(ctx, treetest.Find(r, at, path).ID))(r) {
		values[e.Key] = string(e.Value)
	}
	return values
}

func TestMetadataIsMergedByKey(t *testing.T) {
	for _, path := range []string{"d/f", "d", ""} {
		r := newRepository(t)
		root := treetest.Describe(t, r.commit(files{"d/f": "1"}), path, "kept", "0", "ours", "0", "theirs", "0", "dropped", "0")
		mine := treetest.Describe(t, root, path, "kept", "0", "ours", "1", "theirs", "0", "dropped", "0", "both", "1")
		other := treetest.Describe(t, root, path, "kept", "0", "ours", "0", "theirs", "2", "added", "2")
		want := map[string]string{"kept": "0", "ours": "1", "theirs": "2", "added": "2", "both": "1"}

		o := r.merge(Sides{root, mine, other}, Options{})
		expect.Equal(t, "metadata", r.metadataAt(o.merged, path), want)
		expect.Equal(t, "conflicts", o.Conflicts, nil)
		expect.Equal(t, "changes", len(o.Changes) == 1 && o.Changes[0].MetadataChanged, true)

		o = r.merge(Sides{root, mine, treetest.Describe(t, root, path, "both", "2")}, Options{})
		expect.Equal(t, "conflicts", o.conflicts(), conflicts{path: {MetadataDiffers}})
		expect.Equal(t, "metadata", r.metadataAt(o.merged, path), map[string]string{"ours": "1", "both": "1"})
	}
}

func TestMetadataFollowsItsFile(t *testing.T) {
	start := files{"a": original}
	for name, c := range map[string]struct {
		changed files
		path    string
	}{
		"edit":         {files{"a": headEdited}, "a"},
		"move":         {files{"b": "#a " + original}, "b"},
		"new id":       {files{"a": "#new " + original}, "a"},
		"similar move": {files{"b": headEdited}, "b"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRepository(t)
			root := treetest.Describe(t, r.commit(start), "a", "owner", "old")
			changed := treetest.Describe(t, r.commit(c.changed, root), c.path, "owner", "old")
			described := treetest.Describe(t, root, "a", "owner", "new")
			for _, sides := range []Sides{{root, changed, described}, {root, described, changed}} {
				o := r.merge(sides, Options{})
				expect.Equal(t, "metadata", r.metadataAt(o.merged, c.path), map[string]string{"owner": "new"})
				expect.Equal(t, "conflicts", o.Conflicts, nil)
			}
		})
	}
}

func TestAPickBringsAndClearsMetadata(t *testing.T) {
	r := newRepository(t)
	root := treetest.Describe(t, r.commit(files{"a": "1"}), "a", "k", "0")
	other := r.commit(files{"a": "1", "d/b": "2"}, root)
	other = treetest.Describe(t, treetest.Describe(t, treetest.Describe(t, other, "a"), "d", "k", "1"), "d/b", "k", "2")
	editor := expect.Value(root.Edit(ctx, nil))(t)
	expect.Value(Apply(ctx, r.store, editor, Sides{root, root, other}, Options{}))(t)
	picked := expect.Value(editor.Commit(ctx, nil))(t)
	for path, want := range map[string]map[string]string{"a": nil, "d": {"k": "1"}, "d/b": {"k": "2"}} {
		expect.Equal(t, "metadata of "+path, r.metadataAt(picked, path), want)
	}
}

func TestLinksKeepTheirSettings(t *testing.T) {
	r := newRepository(t)
	follow := func(parent *revision.Revision, path string, branch byte) *revision.Revision {
		editor := expect.Value(parent.Edit(ctx, nil))(t)
		editor.SetLinkSettings(treetest.Find(t, parent, path).ID, revision.LinkSettings{Branch: storage.ID{branch}, Flags: 1})
		return expect.Value(editor.Commit(ctx, nil))(t)
	}
	start := files{"ours": "link 1", "theirs": "link 2", "both": "link 3"}
	root := r.commit(start)
	mine := follow(follow(r.commit(start.With(files{"filler": ""}), root), "ours", 1), "both", 1)
	other := follow(follow(follow(r.commit(start.With(files{"new": "link 4"}), root), "theirs", 2), "new", 3), "both", 4)
	o := r.merge(Sides{root, mine, other}, Options{})
	expect.Equal(t, "conflicts", o.conflicts(), conflicts{"both": {MetadataDiffers}})
	settings := expect.Value(o.merged.LinkSettings(ctx))(t)
	for path, branch := range map[string]byte{"ours": 1, "theirs": 2, "new": 3, "both": 1} {
		expect.Equal(t, path, settings[treetest.Find(t, o.merged, path).ID], revision.LinkSettings{Branch: storage.ID{branch}, Flags: 1})
	}
}
