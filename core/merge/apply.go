package merge

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// apply carries out the plan. All removals come first, to free their names.
func (m *merger) apply(ctx context.Context, editor *revision.Editor) error {
	a := application{m, editor, map[revision.NodeID]attributes{}}
	for _, f := range m.files {
		if f.versions[ours].Exists() && !f.staysPut() {
			if err := editor.Remove(ctx, f.versions[ours].ID); err != nil {
				return err
			}
		}
	}
	if err := a.removeDirectories(ctx, m.root); err != nil {
		return err
	}
	if err := a.fill(ctx, m.root, revision.Root); err != nil {
		return err
	}
	// Attributes come last, because they may name any node.
	for _, id := range slices.Sorted(maps.Keys(a.placed)) {
		if err := a.describe(ctx, id, a.placed[id]); err != nil {
			return err
		}
	}
	return nil
}

// staysPut reports whether our node keeps its name and its directory.
func (f *file) staysPut() bool { return f.keepsNode() && place(f.path) == place(f.versions[ours].Path) }

type application struct {
	*merger
	editor *revision.Editor
	placed map[revision.NodeID]attributes
}

func (a application) removeDirectories(ctx context.Context, s *slot) error {
	if o := s.versions[ours]; o.IsDirectory() && !s.isDirectory {
		return a.editor.Remove(ctx, o.ID)
	}
	for _, child := range s.children {
		if err := a.removeDirectories(ctx, child); err != nil {
			return err
		}
	}
	return nil
}

// fill makes a directory node hold what its slot does.
func (a application) fill(ctx context.Context, s *slot, dir revision.NodeID) error {
	for _, child := range s.sortedChildren() {
		for _, f := range child.files {
			if err := a.putFile(ctx, f, dir, child.name); err != nil {
				return fmt.Errorf("%s: %w", f.path, err)
			}
		}
		if child.isDirectory {
			if err := a.putDirectory(ctx, child, dir); err != nil {
				return err
			}
		}
	}
	a.placed[dir] = s.attributes
	return nil
}

func (a application) putDirectory(ctx context.Context, s *slot, parent revision.NodeID) (err error) {
	id := s.versions[ours].AsDirectory()
	if id == revision.NoNode {
		id, err = a.editor.Add(ctx, parent, s.name, revision.Entry{Type: revision.Directory})
	} else if s.versions[ours].Name != s.name {
		err = a.editor.Move(ctx, id, parent, s.name)
	}
	if err != nil {
		return err
	}
	return a.fill(ctx, s, id)
}

func (a application) putFile(ctx context.Context, f *file, dir revision.NodeID, name string) (err error) {
	if f.entry.Type == revision.File {
		if err := storage.CopyContent(ctx, a.out, f.source, f.entry.Address.Context); err != nil {
			return err
		}
	}
	id := f.versions[ours].ID
	if !f.keepsNode() {
		id, err = a.editor.Add(ctx, dir, name, f.entry)
	} else if !f.staysPut() {
		err = a.editor.Move(ctx, id, dir, name)
	}
	if err != nil {
		return err
	}
	if f.entry.Type == revision.Link {
		a.editor.SetLinkSettings(id, f.attributes.link)
	}
	f.node, a.placed[id] = id, f.attributes
	return a.editor.Set(ctx, id, f.entry)
}

func (a application) describe(ctx context.Context, id revision.NodeID, with attributes) (err error) {
	for _, key := range dependencyKeys {
		if edges, ok := with.edges[key]; ok {
			if with.metadata, err = edges.list().StoreIn(ctx, a.out, with.metadata, key); err != nil {
				return err
			}
		}
	}
	return a.editor.SetFileMetadata(ctx, id, with.metadata)
}
