package repository

import (
	"context"
	"encoding/json"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/edges"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// stagedEdgesKey holds the JSON form of edgeChanges in a file's staged metadata. They go by
// path, since a new file has no node before the commit.
const stagedEdgesKey = "\x00dependencies"

// edgeChanges gives the tags that one file's edges are to have, by the path that each leads
// to. An edge that is to go has nil.
type edgeChanges map[string][]string

func edgeChangesIn(b blob) edgeChanges {
	changes := edgeChanges{}
	_ = json.Unmarshal(b.Bytes(stagedEdgesKey), &changes) // The key may be absent.
	return changes
}

// stagedTree is a tree as the next commit would leave its paths and their metadata.
type stagedTree struct {
	tree  *revision.Tree
	stage *stage
	// movedTo is by the path in the tree.
	movedTo map[string]string
}

func newStagedTree(tree *revision.Tree, s *stage) *stagedTree {
	t := &stagedTree{tree, s, map[string]string{}}
	for path, entry := range s.Paths {
		if entry.Action == revision.Moved {
			t.movedTo[entry.From] = path
		}
	}
	return t
}

// stagedTree opens a revision, or for the empty specifier the base with what is staged.
func (r *Repository) stagedTree(ctx context.Context, specifier string) (*stagedTree, error) {
	signature, s := r.base(), r.stage()
	if specifier != "" {
		found, err := r.resolve(ctx, specifier)
		if err != nil {
			return nil, err
		}
		signature, s = found.Signature, &stage{}
	}
	side, err := r.side(ctx, signature)
	return newStagedTree(side.Tree, s), err
}

// renamed returns where a path goes, or "" if it is deleted.
func (t *stagedTree) renamed(path string) string {
	if to, moved := t.movedTo[path]; moved {
		return to
	} else if t.stage.Paths[path].Action == revision.Deleted {
		return ""
	}
	return path
}

// find returns the stored spelling of a path, and its node, which is absent if it is new. It
// fails with ErrNoFile.
func (t *stagedTree) find(ctx context.Context, path string) (string, revision.Node, error) {
	entry, staged := t.stage.Paths[path]
	switch {
	case entry.Action == revision.Moved:
		node, err := t.tree.Find(ctx, entry.From)
		return path, node, err
	case staged && entry.Action != revision.Modified && entry.Action != revision.Deleted:
		return path, revision.Absent(), nil
	}
	node, err := t.tree.Find(ctx, path)
	if err != nil {
		return "", node, err
	} else if !node.Exists() || entry.Action == revision.Deleted {
		return "", node, errorf(ErrNoFile, "%s is neither committed nor staged", path)
	}
	path, err = t.tree.Path(ctx, node.ID)
	return path, node, err
}

// committedMetadata returns what a node has, apart from its dependencies.
func (t *stagedTree) committedMetadata(ctx context.Context, node revision.Node) (metadata.Metadata, error) {
	if !node.Exists() {
		return nil, nil
	}
	m, err := t.tree.FileMetadata(ctx, node.ID)
	return m.Without(edges.Dependencies, edges.Dependents), err
}

// stagedAs returns the path under which a file's metadata is staged, which may have been
// before it moved.
func (t *stagedTree) stagedAs(path string) (_ string, staged bool) {
	if _, staged = t.stage.FileMetadata[path]; !staged && t.stage.Paths[path].Action == revision.Moved {
		if _, staged = t.stage.FileMetadata[t.stage.Paths[path].From]; staged {
			return t.stage.Paths[path].From, true
		}
	}
	return path, staged
}

// metadata returns what is staged for a path, or else what is committed.
func (t *stagedTree) metadata(ctx context.Context, path string) (metadata.Metadata, error) {
	path, node, err := t.find(ctx, path)
	if err != nil {
		return nil, err
	}
	if key, staged := t.stagedAs(path); staged {
		return t.stage.FileMetadata[key].Metadata, nil
	}
	return t.committedMetadata(ctx, node)
}

// setMetadata stages a path's metadata, or unstages it if it is as committed.
func (t *stagedTree) setMetadata(ctx context.Context, path string, m metadata.Metadata) error {
	path, node, err := t.find(ctx, path)
	if err != nil {
		return err
	}
	committed, err := t.committedMetadata(ctx, node)
	key, _ := t.stagedAs(path)
	if delete(t.stage.FileMetadata, key); !slices.Equal(m.Encode(), committed.Encode()) {
		t.stage.FileMetadata[path] = blob{m}
	}
	return err
}

// recordFileMetadata gives the files in an editor the metadata and dependencies that are staged.
func (r *Repository) recordFileMetadata(ctx context.Context, editor *revision.Editor, s *stage) error {
	if len(s.FileMetadata) == 0 {
		return nil
	}
	t := newStagedTree(editor.Base(), s)
	find := func(path string) (revision.Node, error) {
		node, err := editor.Find(ctx, path)
		if to, moved := t.movedTo[path]; err == nil && !node.Exists() && moved {
			return editor.Find(ctx, to)
		}
		return node, err
	}
	lists := edgeEdits{editor, r.store, map[edgeEnd]edges.List{}}
	for _, path := range slices.Sorted(maps.Keys(s.FileMetadata)) {
		node, err := find(path)
		if err != nil {
			return err
		} else if !node.Exists() {
			continue
		}
		old, err := editor.FileMetadata(ctx, node.ID)
		if err != nil {
			return err
		}
		old = slices.DeleteFunc(old, func(e metadata.Entry) bool { return e.Key != edges.Dependencies && e.Key != edges.Dependents })
		if err := editor.SetFileMetadata(ctx, node.ID, s.FileMetadata[path].Without(stagedEdgesKey).With(old...)); err != nil {
			return err
		}
		for to, tags := range edgeChangesIn(s.FileMetadata[path]) {
			target, err := find(to)
			if err == nil && target.Exists() {
				err = lists.set(ctx, node.ID, target.ID, tags)
			}
			if err != nil {
				return err
			}
		}
	}
	return lists.store(ctx)
}

// edgeEnd names one of a node's two lists.
type edgeEnd struct {
	node revision.NodeID
	key  string
}

// edgeEdits gathers changes to lists, so that each is written once.
type edgeEdits struct {
	editor    *revision.Editor
	fragments storage.Immutable
	lists     map[edgeEnd]edges.List
}

// set changes both ends of an edge, and with nil tags removes it.
func (e edgeEdits) set(ctx context.Context, from, to revision.NodeID, tags []string) error {
	for end, other := range map[edgeEnd]revision.NodeID{{from, edges.Dependencies}: to, {to, edges.Dependents}: from} {
		if e.lists[end] == nil {
			m, err := e.editor.FileMetadata(ctx, end.node)
			if err != nil {
				return err
			}
			list, _, err := edges.Load(ctx, e.fragments, m, end.key)
			if err != nil {
				return err
			}
			ensure(&list)
			e.lists[end] = list
		}
		if e.lists[end][other] = tags; tags == nil {
			delete(e.lists[end], other)
		}
	}
	return nil
}

func (e edgeEdits) store(ctx context.Context) error {
	for _, key := range []string{edges.Dependencies, edges.Dependents} {
		for end, list := range e.lists {
			if end.key != key {
				continue
			}
			m, err := e.editor.FileMetadata(ctx, end.node)
			if err == nil {
				m, err = list.StoreIn(ctx, e.fragments, m, key)
			}
			if err == nil {
				err = e.editor.SetFileMetadata(ctx, end.node, m)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
