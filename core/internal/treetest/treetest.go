// Package treetest writes and reads revisions as maps, for tests.
package treetest

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Files describes a tree by path. A path that ends in a slash is an empty directory.
// A value is a file's content, after any of these prefixes, in this order:
//
//	"#name "   the file id comes from name, not from the path
//	"exec ", "symlink ", "submodule " or "link "
//
// The rest of a link's value stands for its revision.
type Files map[string]string

// With returns a copy of f with the entries of changes, less the paths in removed.
func (f Files) With(changes Files, removed ...string) Files {
	files := Files{}
	maps.Copy(files, f)
	for _, path := range removed {
		delete(files, path)
	}
	maps.Copy(files, changes)
	return files
}

var (
	ctx          = context.Background()
	kindPrefixes = []string{revision.PlainFile: "", revision.Symlink: "symlink ", revision.Submodule: "submodule "}
)

// Empty returns the revision that comes before every root.
func Empty(t expect.T, store storage.Immutable) *revision.Revision {
	return expect.Value(revision.Load(ctx, store, storage.Hash{}))(t)
}

// Commit stores a revision with some files and up to two parents.
func Commit(t expect.T, store storage.Immutable, files Files, parents ...*revision.Revision) *revision.Revision {
	t.Helper()
	editor := expect.Value(Empty(t, store).Edit(ctx, nil))(t)
	for _, path := range slices.Sorted(maps.Keys(files)) {
		names, dir := strings.Split(path, "/"), revision.Root
		for _, name := range names[:len(names)-1] {
			if found := expect.Value(editor.Lookup(ctx, dir, name))(t); found.Exists() {
				dir = found.ID
			} else {
				dir = expect.Value(editor.Add(ctx, dir, name, revision.Entry{}))(t)
			}
		}
		if name := names[len(names)-1]; name != "" {
			expect.Value(editor.Add(ctx, dir, name, storeEntry(t, store, path, files[path])))(t)
		}
	}
	root := expect.Value(editor.Commit(ctx, nil))(t)
	if len(parents) == 0 {
		return root
	}
	editor = expect.Value(parents[0].Edit(ctx, append(parents[:len(parents):len(parents)], nil)[1]))(t)
	expect.OK(t, editor.Adopt(ctx, root))
	return expect.Value(editor.Commit(ctx, nil))(t)
}

func storeEntry(t expect.T, store storage.Immutable, seed, value string) revision.Entry {
	if named, ok := strings.CutPrefix(value, "#"); ok {
		seed, value, _ = strings.Cut(named, " ")
	}
	if target, ok := strings.CutPrefix(value, "link "); ok {
		entry := revision.Entry{Type: revision.Link, Address: storage.Address{Context: storage.ID{1}}}
		copy(entry.Address.Hash[:], target)
		return entry
	}
	entry, kind := revision.Entry{Type: revision.File}, revision.PlainFile
	if rest, ok := strings.CutPrefix(value, "exec "); ok {
		entry.Mode, value = revision.ModeExecutable, rest
	}
	for _, marked := range []revision.FileKind{revision.Symlink, revision.Submodule} {
		if rest, ok := strings.CutPrefix(value, kindPrefixes[marked]); ok {
			kind, value = marked, rest
		}
	}
	entry.Size, entry.Address.Context = uint64(len(value)), revision.NewFileID(kind, []byte(seed))
	entry.Address.Hash = expect.Value(storage.WriteBytes(ctx, store, []byte(value), storage.WriteOptions{Context: entry.Address.Context}))(t)
	return entry
}

// Describe stores a child of a revision in which a path has other metadata, given
// as keys and values in turn.
func Describe(t expect.T, parent *revision.Revision, path string, pairs ...string) *revision.Revision {
	var m metadata.Metadata
	for pair := range slices.Chunk(pairs, 2) {
		m = append(m, metadata.Text(pair[0], pair[1]))
	}
	editor := expect.Value(parent.Edit(ctx, nil))(t)
	expect.OK(t, editor.SetFileMetadata(ctx, Find(t, parent, path).ID, m))
	return expect.Value(editor.Commit(ctx, nil))(t)
}

// Tree opens the tree of a revision.
func Tree(t expect.T, r *revision.Revision) *revision.Tree { return expect.Value(r.Tree(ctx))(t) }

// Find returns the node at a path, or an absent one.
func Find(t expect.T, r *revision.Revision, path string) revision.Node {
	return expect.Value(Tree(t, r).Find(ctx, path))(t)
}

// Nodes returns every node but the root, by path.
func Nodes(t expect.T, r *revision.Revision) map[string]revision.Node {
	tree, nodes := Tree(t, r), map[string]revision.Node{}
	var walk func(dir string, id revision.NodeID)
	walk = func(dir string, id revision.NodeID) {
		for _, node := range expect.Value(tree.Children(ctx, id))(t) {
			path := revision.JoinPath(dir, node.Name)
			nodes[path] = node
			walk(path, node.AsDirectory())
		}
	}
	walk("", revision.Root)
	return nodes
}

// Read is the inverse of Commit, except that it leaves out file ids.
func Read(t expect.T, store storage.Immutable, r *revision.Revision) Files {
	t.Helper()
	files, nodes, filled := Files{}, Nodes(t, r), map[revision.NodeID]bool{}
	for _, node := range nodes {
		filled[node.Parent] = true
	}
	for path, node := range nodes {
		if !node.IsDirectory() {
			files[path] = Value(t, store, node.Entry)
		} else if !filled[node.ID] {
			files[path+"/"] = ""
		}
	}
	return files
}

// Value returns a file or link as Read does.
func Value(t expect.T, store storage.Immutable, entry revision.Entry) string {
	t.Helper()
	if entry.Type == revision.Link {
		return "link " + strings.TrimRight(string(entry.Address.Hash[:]), "\x00")
	}
	value := kindPrefixes[revision.KindOf(entry.Address.Context)] + string(expect.Value(storage.ReadAll(ctx, store, entry.Address, int(entry.Size)))(t))
	if entry.Mode == revision.ModeExecutable {
		return "exec " + value
	}
	return value
}
