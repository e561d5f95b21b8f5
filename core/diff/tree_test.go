package diff

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

var ctx = context.Background()

type files = treetest.Files

func changesBetween(t expect.T, store storage.Immutable, before, after files, options TreeOptions) []Change {
	parent := treetest.Commit(t, store, before)
	child := treetest.Commit(t, store, after, parent)
	return expect.Value(Trees(ctx, treetest.Tree(t, parent), treetest.Tree(t, child), options))(t)
}

func describe(changes []Change) string {
	var all []string
	for _, c := range changes {
		text := "MADV"[c.Action:c.Action+1] + " " + c.Path
		if c.Action == revision.Moved {
			text = "V " + c.From + ">" + c.Path
		}
		for i, holds := range []bool{c.Old.IsDirectory() || c.New.IsDirectory(), c.ContentChanged(), c.ModeChanged(), c.KindChanged()} {
			if holds {
				text += []string{"/", " content", " mode", " kind"}[i]
			}
		}
		all = append(all, text)
	}
	return strings.Join(all, ", ")
}

func TestTrees(t *testing.T) {
	wide := files{"a/x": "1", "a/y": "2", "ab": "3", "b/c/z": "4"}
	for name, c := range map[string]struct {
		before, after files
		options       TreeOptions
		want          string
	}{
		"nothing":            {before: wide, after: wide},
		"add, delete, edit":  {before: files{"a": "1", "b": "2"}, after: files{"b": "3", "c": "4"}, want: "D a, M b content, A c"},
		"mode":               {before: files{"a": "1"}, after: files{"a": "exec 1"}, want: "M a mode"},
		"kind":               {before: files{"a": "1"}, after: files{"a": "symlink 1"}, want: "M a kind"},
		"link":               {before: files{"a": "link 1", "b": "1"}, after: files{"a": "link 2", "b": "link 3"}, want: "M a content, M b content kind"},
		"only the id":        {before: files{"a": "1"}, after: files{"a": "#new 1"}, want: "M a"},
		"directories":        {before: files{"a/b/c": "1"}, after: files{"d/": ""}, want: "D a/, D a/b/, D a/b/c, A d/"},
		"file to directory":  {before: files{"a": "1"}, after: files{"a/b": "2"}, want: "D a, A a/, A a/b"},
		"move by id":         {before: files{"a": "1"}, after: files{"b": "#a exec 2"}, want: "V a>b content mode"},
		"swap":               {before: files{"a": "1", "b": "2"}, after: files{"a": "#b 2", "b": "#a 1"}, want: "V b>a, V a>b"},
		"move and replace":   {before: files{"a": "1"}, after: files{"a": "#new 2", "b": "#a 1"}, want: "A a, V a>b"},
		"move over a file":   {before: files{"a": "1", "b": "2"}, after: files{"b": "#a 1"}, want: "D b, V a>b"},
		"move and restore":   {before: files{"a": "1"}, after: files{"a": "#new 1", "b": "#a 1"}, want: "M a, A b"},
		"move by content":    {before: files{"a": "1"}, after: files{"b": "1"}, want: "V a>b"},
		"moved link":         {before: files{"a": "link 1"}, after: files{"b": "link 1"}, want: "V a>b"},
		"twins keep names":   {before: files{"a": "1", "b": "1", "d/k": ""}, after: files{"d/b": "1", "d/c": "1", "d/k": ""}, want: "V b>d/b, V a>d/c"},
		"one move per file":  {before: files{"a": "1"}, after: files{"b": "1", "c": "1"}, want: "V a>b, A c"},
		"empty files":        {before: files{"a": ""}, after: files{"b": ""}, want: "D a, A b"},
		"other kind":         {before: files{"a": "1"}, after: files{"b": "symlink 1"}, want: "D a, A b"},
		"case":               {before: files{"Art/Foo": "1"}, after: files{"art/foo": "2"}, want: "D Art/, A art/, V Art/Foo>art/foo content"},
		"no moves":           {files{"a": "1"}, files{"b": "#a 1"}, TreeOptions{NoMoves: true}, "D a, A b"},
		"one directory":      {wide, nil, TreeOptions{Paths: []string{"A/"}}, "D a/, D a/x, D a/y"},
		"nested paths":       {wide, nil, TreeOptions{Paths: []string{"a/x", "./b/c", "b/c/z", "ab/no", "none"}}, "D a/x, D b/c/, D b/c/z"},
		"the root":           {files{"a": "1", "b": "2"}, nil, TreeOptions{Paths: []string{"a", ".", "a"}}, "D a, D b"},
		"move across limits": {files{"a": "1"}, files{"b": "#a 1"}, TreeOptions{Paths: []string{"b"}}, "A b"},
	} {
		t.Run(name, func(t *testing.T) {
			expect.Equal(t, "changes", describe(changesBetween(t, storetest.NewMemory(), c.before, c.after, c.options)), c.want)
		})
	}
}

func drawFiles(t *rapid.T) files {
	drawn, ids := files{}, rapid.Permutation(strings.Fields("p q r s t u")).Draw(t, "ids")
	for _, id := range ids[:rapid.IntRange(0, len(ids)).Draw(t, "count")] {
		path := rapid.StringMatching(`([ab]/){0,2}[abc]`).Draw(t, "path")
		clashes := false
		for other := range drawn {
			clashes = clashes || strings.HasPrefix(other, path) || strings.HasPrefix(path, other)
		}
		if !clashes {
			drawn[path] = "#" + id + " " + rapid.StringMatching(`(exec |symlink )?[12]?`).Draw(t, "value")
		}
	}
	return drawn
}

func TestChangesLeadFromOneTreeToTheOther(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		store := storetest.NewMemory()
		before, after := treetest.Commit(t, store, drawFiles(t)), treetest.Commit(t, store, drawFiles(t))
		changes := expect.Value(Trees(ctx, treetest.Tree(t, before), treetest.Tree(t, after), TreeOptions{}))(t)
		expect.Equal(t, "order", slices.IsSortedFunc(changes, func(a, b Change) int { return strings.Compare(a.Path, b.Path) }), true)
		entries := func(r *revision.Revision) map[string]revision.Entry {
			all := map[string]revision.Entry{}
			for path, node := range treetest.Nodes(t, r) {
				all[path] = withoutTotals(node)
			}
			return all
		}
		model := entries(before)
		for _, c := range changes {
			old, present := model[c.From]
			expect.Equal(t, "presence of "+c.From, present, c.Old.Exists())
			expect.Equal(t, "old entry", withoutTotals(c.Old), old)
			delete(model, c.From)
		}
		for _, c := range changes {
			if _, taken := model[c.Path]; c.New.Exists() {
				expect.Equal(t, c.Path+" is taken", taken, false)
				model[c.Path] = withoutTotals(c.New)
			}
		}
		expect.Equal(t, "tree", model, entries(after))
	})
}

func withoutTotals(node revision.Node) revision.Entry {
	if node.IsDirectory() {
		return revision.Entry{}
	}
	return node.Entry
}

func TestTreesCostWhatChanged(t *testing.T) {
	store, many := storetest.NewMemory(), files{}
	for i := range 20_000 {
		many[fmt.Sprintf("d%03d/f%d", i/100, i)] = ""
	}
	parent := treetest.Commit(t, store, many)
	child := treetest.Commit(t, store, many.With(files{"d123/f12345": "edited"}), parent)
	store.TakeWork()
	changes := expect.Value(Trees(ctx, treetest.Tree(t, parent), treetest.Tree(t, child), TreeOptions{}))(t)
	expect.Equal(t, "changes", describe(changes), "M d123/f12345 content")
	expect.AtMost(t, "fragments read", store.TakeWork().Gets, 16)
}

// numbered returns lines of equal length.
func numbered(from, to int) (text string) {
	for i := from; i < to; i++ {
		text += fmt.Sprintf("line %03d\n", i)
	}
	return text
}

func TestFindSimilar(t *testing.T) {
	text := numbered(0, 10)
	for name, c := range map[string]struct {
		before, after files
		want          string
	}{
		"half":            {files{"a": text}, files{"b": numbered(5, 15)}, "V a>b content"},
		"less than half":  {files{"a": text}, files{"b": numbered(6, 16)}, "D a, A b"},
		"doubled":         {files{"a": text}, files{"b": numbered(0, 20)}, "V a>b content"},
		"more than twice": {files{"a": text}, files{"b": numbered(0, 21)}, "D a, A b"},
		"best of two":     {files{"a": text}, files{"b": numbered(3, 13), "c": numbered(1, 11)}, "A b, V a>c content"},
		"second choice":   {files{"a": text, "b": numbered(4, 14)}, files{"c": numbered(0, 9), "d": numbered(1, 11)}, "V a>c content, V b>d content"},
		"namesake":        {files{"a": text, "d/k": ""}, files{"b": numbered(1, 11), "d/a": numbered(2, 12), "d/k": ""}, "A b, V a>d/a content"},
		"line ends":       {files{"a": text}, files{"b": strings.ReplaceAll(text, "\n", "\r\n")}, "V a>b content"},
		"one long line":   {files{"a": strings.Repeat("x", 1000)}, files{"b": strings.Repeat("x", 999) + "y"}, "V a>b content"},
		"symlinks":        {files{"a": "symlink " + text}, files{"b": "symlink " + numbered(1, 11)}, "D a, A b"},
		"a copy":          {files{"a": text}, files{"a": text, "b": numbered(1, 11)}, "A b"},
	} {
		t.Run(name, func(t *testing.T) {
			store := storetest.NewMemory()
			changes := changesBetween(t, store, c.before, c.after, TreeOptions{})
			expect.Equal(t, "changes", describe(expect.Value(FindSimilar(ctx, store, changes, nil))(t)), c.want)
		})
	}
}

func TestFindSimilarReadsOnlyWhatCouldMatch(t *testing.T) {
	store := storetest.NewMemory()
	changes := changesBetween(t, store,
		files{"wanted": numbered(0, 10), "unwanted": numbered(100, 130)},
		files{"near": numbered(1, 11), "far": numbered(101, 131)}, TreeOptions{})
	store.TakeWork()
	found := expect.Value(FindSimilar(ctx, store, changes, func(c Change) bool { return c.Path == "wanted" }))(t)
	expect.Equal(t, "changes", describe(found), "A far, V wanted>near content, D unwanted")
	expect.Equal(t, "files read", store.TakeWork().Gets, 2)

	_, err := FindSimilar(ctx, store.Without(found[1].New.Address), changes, nil)
	expect.Is(t, err, storage.ErrNotFound)
}
