package revision

import (
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestNames(t *testing.T) {
	r := newRepo(t)
	d := r.edit(r.empty())
	for _, name := range []string{"", ".", "..", ".lore", ".LORE", ".Urc", "a/b", `a\b`, "\x00a", "\xff", strings.Repeat("é", 501)} {
		expect.Fails(t, "adding "+name, expect.Err(d.Add(ctx, Root, name, Entry{})))
	}
	valid := []string{"...", ".git", ".loreignore", "a:b", "trailing. ", "ß", "ss", "é", "e\u0301", strings.Repeat("é", 500)}
	expect.Equal(t, "nodes", len(r.walk(d.write("", valid...).commit())), len(valid))
}

func TestImpossibleEdits(t *testing.T) {
	r := newRepo(t)
	parent := r.edit(r.empty()).write("text", "dir/file").commit()
	dir, file := r.find(parent, "dir").ID, r.find(parent, "dir/file").ID
	for name, edit := range map[string]func(draft) error{
		"removing the root":         func(d draft) error { return d.Remove(ctx, Root) },
		"moving the root":           func(d draft) error { return d.Move(ctx, Root, dir, "root") },
		"adding inside a file":      func(d draft) error { return expect.Err(d.Add(ctx, file, "x", Entry{})) },
		"adding inside nothing":     func(d draft) error { return expect.Err(d.Add(ctx, NoNode, "x", Entry{})) },
		"making a file a link":      func(d draft) error { return d.Set(ctx, file, Entry{Type: Link}) },
		"making a directory a file": func(d draft) error { return d.Set(ctx, dir, Entry{Type: File}) },
	} {
		expect.Fails(t, name, edit(r.edit(parent)))
	}
}

func TestDepthIsBounded(t *testing.T) {
	r := newRepo(t)
	d, deepest := r.edit(r.empty()), Root
	for range MaxDepth {
		deepest = expect.Value(d.Add(ctx, deepest, "d", Entry{}))(t)
	}
	expect.Is(t, expect.Err(d.Add(ctx, deepest, "d", Entry{})), errTooDeep)
	deep := d.commit()
	expect.Equal(t, "path", expect.Value(r.tree(deep).Path(ctx, deepest))(t), strings.Repeat("/d", MaxDepth)[1:])

	_, err := r.edit(deep).move("d", "top/d").Commit(ctx, nil)
	expect.Is(t, err, errTooDeep)
}

func TestFileMetadataFollowsTheNode(t *testing.T) {
	r, note := newRepo(t), metadata.Metadata{metadata.Text("note", "kept")}
	read := func(in *Revision, path string) metadata.Metadata {
		return expect.Value(r.tree(in).FileMetadata(ctx, r.find(in, path).ID))(t)
	}
	d := r.edit(r.empty()).write("1", "file")
	expect.OK(t, d.SetFileMetadata(ctx, d.at("file").ID, note))
	moved := r.edit(d.commit()).write("2", "file").move("file", "moved").commit()
	expect.Equal(t, "metadata after a move", read(moved, "moved"), note)

	merge := r.merge(r.empty(), moved)
	expect.OK(t, merge.Adopt(ctx, moved))
	expect.Equal(t, "metadata after a merge", read(merge.commit(), "moved"), note)

	own := metadata.Metadata{metadata.Text("note", "set in the merge")}
	merge = r.merge(r.empty(), moved).write("3", "moved")
	expect.OK(t, merge.SetFileMetadata(ctx, merge.at("moved").ID, own))
	expect.Equal(t, "metadata that a merge sets", read(merge.commit(), "moved"), own)

	reused := r.edit(r.edit(moved).remove("moved").commit()).write("", "other").commit()
	expect.Equal(t, "reused id", r.find(reused, "other").ID, r.find(moved, "moved").ID)
	expect.Equal(t, "metadata in a reused slot", read(reused, "other"), nil)
}

func TestAncestry(t *testing.T) {
	r := newRepo(t)
	root := r.edit(r.empty()).commit()
	ours, theirs := r.edit(root).write("", "ours").commit(), r.edit(r.edit(root).commit()).commit()
	merge := r.merge(ours, theirs).commit()
	expect.Equal(t, "number", merge.Number, 4)
	for other, want := range map[*Revision]bool{merge: true, ours: true, root: true, r.empty(): true, theirs: false, r.edit(merge).commit(): false} {
		expect.Equal(t, "on the line", expect.Value(merge.HasOnFirstParentLine(ctx, other))(t), want)
		expect.Equal(t, "an ancestor", expect.Value(merge.HasAncestor(ctx, other))(t), want || other == theirs)
	}
	misnumbered := *merge
	misnumbered.Number = 9
	expect.OK(t, misnumbered.write(ctx))
	expect.Equal(t, "renumbered", expect.Value(misnumbered.Renumbered(ctx))(t).Signature, merge.Signature)
}

func TestFileHistoryStopsWhenAsked(t *testing.T) {
	r := newRepo(t)
	tip := r.empty()
	for _, text := range []string{"1", "2", "3"} {
		tip = r.edit(tip).write(text, "file").commit()
	}
	for wanted := 1; wanted <= 3; wanted++ {
		visits := 0
		expect.OK(t, tip.FileHistory(ctx, r.find(tip, "file").ID, func(Event) bool { visits++; return visits < wanted }))
		expect.Equal(t, "visits", visits, wanted)
	}
}

func TestSharedFiles(t *testing.T) {
	r := newRepo(t)
	base := r.edit(r.empty()).write("", numbered("%d", 600)...).commit()
	theirs := r.edit(base).write("", "new", "theirs only").commit()
	added := r.find(theirs, "new")
	ours := r.edit(base).remove("1").write("", "ours only").add("copy", added.Entry).move("2", "moved").commit()

	want := map[storage.ID]NodeID{}
	for _, path := range []string{"copy", "moved", "599"} {
		want[r.find(ours, path).Address.Context] = r.find(ours, path).ID
	}
	files := []Node{added, r.find(theirs, "theirs only"), r.find(theirs, "1"), r.find(theirs, "2"), r.find(theirs, "599")}
	expect.Equal(t, "shared files", expect.Value(r.tree(ours).SharedFiles(ctx, r.tree(theirs), files))(t), want)
}

func TestFileIDsCarryTheirKind(t *testing.T) {
	ids := map[storage.ID]bool{}
	for _, kind := range []FileKind{PlainFile, Symlink, Submodule} {
		for _, seed := range []string{"", "a", "b"} {
			id := NewFileID(kind, []byte(seed))
			expect.Equal(t, "kind", KindOf(id), kind)
			ids[id] = true
			id[8]++
			expect.Equal(t, "kind without the mark", KindOf(id), PlainFile)
		}
	}
	expect.Equal(t, "distinct ids", len(ids), 9)
	// The first 16 bytes of the hash of no input, marked. Users' commit ids depend on it.
	expect.Equal(t, "id", NewFileID(Symlink, nil).String(), "af1349b9f5f9811bb1d64dea36dcc949")
}
