package merge

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"path"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (r repository) show(v Version) string {
	switch {
	case !v.Exists():
		return "none"
	case v.IsDirectory():
		return v.Path + "/"
	}
	return v.Path + ":" + treetest.Value(r, r.store, v.Entry)
}

func TestConflictsNameTheirVersions(t *testing.T) {
	r := newRepository(t)
	o := r.merge(r.fork(
		files{"a": "1\n", "gone": "2"},
		files{"b": "#a 3\n", "c": "4", "d/x": "5"},
		files{"a": "6\n", "gone": "7", "C": "8", "d": "9"},
	), Options{Labels: diff.Labels{Ours: "main", Theirs: "topic"}, ShowBase: true})
	var got []string
	for _, c := range o.Conflicts {
		got = append(got, fmt.Sprintf("%s, %s: %s %s %s %t", c.Path, c.Kind, r.show(c.Base), r.show(c.Ours), r.show(c.Theirs), !c.Marked.Hash.IsZero()))
	}
	expect.Equal(t, "conflicts", got, []string{
		"C~from-theirs, names that differ only in case: none c:4 C:8 false",
		"b, both modified: a:1\n b:3\n a:6\n true",
		"d~from-theirs, both a file and a directory: none d/ d:9 false",
		"gone, modified and deleted: gone:2 none gone:7 false",
	})
	expect.Equal(t, "markers", o.files["b"], "<<<<<<< main\n3\n||||||| original\n1\n=======\n6\n>>>>>>> topic\n")
}

func TestPickAndRevert(t *testing.T) {
	r := newRepository(t)
	root := r.commit(files{"a": original})
	skipped := r.commit(files{"a": original, "skipped": "1"}, root)
	picked := r.commit(files{"b": "#a " + tailEdited, "skipped": "1", "new": "2"}, skipped)
	replay := func(sides Sides) *revision.Revision {
		editor := expect.Value(sides.Ours.Edit(ctx, nil))(t)
		expect.Equal(t, "conflicts", expect.Value(Apply(ctx, r.store, editor, sides, Options{}))(t).Conflicts, nil)
		return expect.Value(editor.Commit(ctx, nil))(t)
	}
	tip := replay(Sides{skipped, r.commit(files{"a": headEdited}, root), picked})
	expect.Equal(t, "after the pick", treetest.Read(t, r.store, tip), files{"b": bothEdited, "new": "2"})
	expect.Equal(t, "the new file", treetest.Find(t, tip, "new").Entry, treetest.Find(t, picked, "new").Entry)
	tip = replay(Sides{picked, tip, skipped})
	expect.Equal(t, "after the revert", treetest.Read(t, r.store, tip), files{"a": headEdited})

	var actions []revision.Action
	expect.OK(t, tip.FileHistory(ctx, treetest.Find(t, tip, "a").ID, func(e revision.Event) bool {
		actions = append(actions, e.Action)
		return true
	}))
	expect.Equal(t, "history", actions, []revision.Action{revision.Moved, revision.Moved, revision.Modified, revision.Added})
}

// sizeDriver merges to the sizes of the three versions.
type sizeDriver struct {
	diff.Text
	failure error
}

func (d sizeDriver) Merge(base, ours, theirs []byte, _ diff.MergeOptions) ([]byte, int, error) {
	return fmt.Append(nil, len(base), len(ours), len(theirs)), 0, d.failure
}

func TestDriversAreChosenByMergedPath(t *testing.T) {
	r := newRepository(t)
	sides := r.fork(files{"a": "1", "b": original}, files{"a": "22", "b": headEdited}, files{"a.sizes": "#a 333", "b": tailEdited})
	var failure error
	options := Options{Driver: func(name string) diff.Driver {
		if path.Ext(name) != ".sizes" {
			return diff.Text{}
		}
		return sizeDriver{failure: failure}
	}}
	o := r.merge(sides, options)
	expect.Equal(t, "files", o.files, files{"a.sizes": "1 2 3", "b": bothEdited})
	expect.Equal(t, "both are merged", len(o.Changes) == 2 && o.Changes[0].Merged && o.Changes[1].Merged, true)

	failure = diff.ErrMalformed
	expect.Equal(t, "merged as text", diff.HasMarkers([]byte(r.merge(sides, options).files["a.sizes"])), true)
	failure = diff.ErrTooLarge
	expect.Equal(t, "conflicts", r.merge(sides, options).conflicts(), conflicts{"a.sizes": {BothModified}})
	failure = errors.New("broken")
	expect.Is(t, expect.Err(Preview(ctx, r.store, sides, options)), failure)
}

// rewrite commits new content for the file "f", in leaves of some size.
func (r repository) rewrite(parent *revision.Revision, content []byte, leafSize int) *revision.Revision {
	node, editor := treetest.Find(r, parent, "f"), expect.Value(parent.Edit(ctx, nil))(r)
	options := storage.WriteOptions{Context: node.Address.Context, Chunking: expect.Value(storage.FixedChunking(leafSize))(r)}
	node.Size, node.Address.Hash = uint64(len(content)), expect.Value(storage.WriteBytes(ctx, r.store, content, options))(r)
	expect.OK(r, editor.Set(ctx, node.ID, node.Entry))
	return expect.Value(editor.Commit(ctx, nil))(r)
}

func TestHugeFilesAreNotLoaded(t *testing.T) {
	r := newRepository(t)
	huge := func(first byte) []byte { return append([]byte{first}, bytes.Repeat([]byte("\n"), diff.MaxTextSize)...) }
	root := r.commit(files{"f": "small"})
	sides := Sides{root, r.rewrite(root, huge('a'), 64<<10), r.rewrite(root, huge('b'), 64<<10)}
	r.store.TakeWork()
	result := expect.Value(Preview(ctx, r.store, sides, Options{}))(t)
	expect.AtMost(t, "bytes read", r.store.TakeWork().GetBytes, 1<<20)
	expect.Equal(t, "conflicts", outcome{Result: result}.conflicts(), conflicts{"f": {BothModified}})
}

func TestEqualContentThatWasCutDifferently(t *testing.T) {
	r := newRepository(t)
	content := bytes.Repeat([]byte("\x00binary"), 100)
	root := r.commit(files{"f": "1"})
	o := r.merge(Sides{root, r.rewrite(root, content, 64), r.rewrite(root, content, 100)}, Options{})
	expect.Equal(t, "conflicts", o.Conflicts, nil)
	expect.Equal(t, "changes", o.Changes, nil)
}

func TestMergeCostsWhatChanged(t *testing.T) {
	r, many := newRepository(t), files{}
	for i := range 20_000 {
		many[fmt.Sprintf("d%03d/f%d", i/100, i)] = ""
	}
	many["d100/both"] = original
	// The additions enter the history blocks one revision later.
	root := r.child(r.commit(many), nil)
	sides := Sides{
		root,
		r.commit(many.With(files{"d100/both": headEdited, "d010/f1000": "ours"}), root),
		r.commit(many.With(files{"d100/both": tailEdited, "d190/new": "theirs"}, "d190/f19000"), root),
	}
	r.store.TakeWork()
	editor := expect.Value(sides.Ours.Edit(ctx, sides.Theirs))(t)
	expect.Equal(t, "changes", len(expect.Value(Apply(ctx, r.store, editor, sides, Options{}))(t).Changes), 3)
	expect.Value(editor.Commit(ctx, nil))(t)
	// Each of the three trees has over 120 blocks and name tables.
	work := r.store.TakeWork()
	expect.AtMost(t, "fragments read", work.Gets, 100)
	expect.AtMost(t, "fragments written", work.Puts, 20)
}

func TestFailures(t *testing.T) {
	r := newRepository(t)
	sides := r.fork(files{"f": original}, files{"f": headEdited}, files{"f": tailEdited})

	err := expect.Err(Preview(ctx, r.store.Without(treetest.Find(t, sides.Theirs, "f").Address), sides, Options{}))
	expect.Is(t, err, storage.ErrNotFound)
	expect.Equal(t, "the error names the file", strings.HasPrefix(err.Error(), "f: "), true)

	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	expect.Is(t, expect.Err(Preview(cancelled, r.store, sides, Options{})), context.Canceled)

	editor := expect.Value(sides.Theirs.Edit(ctx, nil))(t)
	expect.Fails(t, "merging into the wrong editor", expect.Err(Apply(ctx, r.store, editor, sides, Options{})))
}
