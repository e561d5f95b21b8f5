package revision

import (
	"slices"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestMountedTreesReadAndCompareAsOne(t *testing.T) {
	r := newRepo(t)
	own := r.edit(r.empty()).write("own", "conf/site", "conf/other", "dropped").commit()
	library := r.edit(r.empty()).write("one", "outside", "src/a", "src/deep/b").commit()
	later := r.edit(library).write("two", "outside", "src/deep/b").commit()
	overlay := r.edit(r.empty()).write("overlay", "conf/site", "bin/tool").commit()
	mounted := func(pinned *Revision) *Tree {
		return expect.Value(r.tree(own).Mounted(ctx, []Mount{
			{Path: "third/lib", Tree: r.tree(pinned), Directory: r.find(pinned, "src").ID, Repository: storage.ID{1}},
			{Tree: r.tree(overlay), Repository: storage.ID{2}, Overlay: true},
			{Path: "dropped"},
		}))(t)
	}
	changed := func(before, after *Tree) (paths []string) {
		err := expect.Value(Compare(ctx, before, after))(t).Walk(ctx, func(path string, _ Change) error {
			paths = append(paths, path)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		return paths
	}

	tree := mounted(library)
	for path, holder := range map[string]storage.ID{"third/lib/deep/b": {1}, "conf/site": {2}, "conf/other": {}, "bin/tool": {2}, "third": {}} {
		node := expect.Value(tree.Find(ctx, path))(t)
		if found := expect.Value(tree.Path(ctx, node.ID))(t); found != path || node.Repository != holder {
			t.Errorf("%s is at %s, in %s", path, found, node.Repository)
		}
	}
	for path, owner := range map[string]int{"third/lib/new/file": 0, "third/new": Unmounted, "conf/new": Unmounted, "conf/site": 1, "bin/new": 1} {
		if got := expect.Value(tree.Owner(ctx, path))(t); got != owner {
			t.Errorf("%s belongs to mount %d, not %d", path, got, owner)
		}
	}
	if got := changed(tree, mounted(later)); !slices.Equal(got, []string{"third/lib/deep/b"}) {
		t.Errorf("moving the pin changes %q", got)
	}
	want := []string{"bin", "bin/tool", "conf/site", "dropped", "third", "third/lib", "third/lib/a", "third/lib/deep", "third/lib/deep/b"}
	if got := changed(r.tree(own), tree); !slices.Equal(got, want) {
		t.Errorf("mounting changes %q", got)
	}
}
