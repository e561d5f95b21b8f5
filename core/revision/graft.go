package revision

import (
	"context"
	"strings"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Graft gives some paths what another tree has there, with file ids and metadata, and takes
// away what it lacks. A directory that both have stays as it is. A file that is elsewhere in
// this tree, under the same id, is moved.
func (e *Editor) Graft(ctx context.Context, source *Tree, paths []string) error {
	g := grafting{e, source, map[storage.ID]NodeID{}}
	var arrivals []Node
	for _, path := range paths {
		own, err := e.Find(ctx, path)
		if err != nil {
			return err
		}
		theirs, err := source.Find(ctx, path)
		if err != nil {
			return err
		}
		if own.IsDirectory() && theirs.IsDirectory() {
			continue
		}
		if own.Type == File {
			g.freed[own.Address.Context] = own.ID
		}
		if own.Exists() {
			if err := e.Remove(ctx, own.ID); err != nil {
				return err
			}
		}
		if theirs.Exists() {
			arrivals = append(arrivals, theirs)
		}
	}
	for _, node := range arrivals {
		path, err := source.Path(ctx, node.Parent)
		if err != nil {
			return err
		}
		dir, err := e.MakeDirectories(ctx, path)
		if err == nil {
			err = g.bring(ctx, dir, node)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

type grafting struct {
	*Editor
	source *Tree
	// freed holds the files that were removed, by id.
	freed map[storage.ID]NodeID
}

func (g grafting) bring(ctx context.Context, dir NodeID, node Node) error {
	own, err := g.Lookup(ctx, dir, node.Name)
	if err != nil || own.Exists() {
		return err // It came with its directory, or under another spelling.
	}
	id, err := g.place(ctx, dir, node)
	if err == nil && node.Type == Link {
		err = g.copyLinkSettings(ctx, id, g.source, node.ID)
	}
	if err != nil {
		return err
	}
	m, err := g.source.FileMetadata(ctx, node.ID)
	if err != nil {
		return err
	}
	if had, err := g.base.FileMetadataHash(ctx, id); err != nil {
		return err
	} else if m != nil || !had.IsZero() {
		if err := g.SetFileMetadata(ctx, id, m); err != nil {
			return err
		}
	}
	children, err := g.source.Children(ctx, node.AsDirectory())
	for _, child := range children {
		if err == nil {
			err = g.bring(ctx, id, child)
		}
	}
	return err
}

func (g grafting) place(ctx context.Context, dir NodeID, node Node) (NodeID, error) {
	if node.Type != File {
		return g.Add(ctx, dir, node.Name, node.Entry)
	}
	id, known := g.freed[node.Address.Context]
	if !known {
		shared, err := g.base.SharedFiles(ctx, g.source, []Node{node})
		if err != nil {
			return NoNode, err
		}
		if id, known = shared[node.Address.Context]; !known {
			return g.Add(ctx, dir, node.Name, node.Entry)
		}
	}
	if err := g.Move(ctx, id, dir, node.Name); err != nil {
		return NoNode, err
	}
	return id, g.Set(ctx, id, node.Entry)
}

// MakeDirectories returns the directory at a slash-separated path. It adds those that are
// missing, in place of any file.
func (e *Editor) MakeDirectories(ctx context.Context, path string) (NodeID, error) {
	dir := Root
	for name := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '/' }) {
		node, err := e.Lookup(ctx, dir, name)
		if err == nil && node.Exists() && !node.IsDirectory() {
			err = e.Remove(ctx, node.ID)
		}
		if err == nil && !node.IsDirectory() {
			node.ID, err = e.Add(ctx, dir, name, Entry{Type: Directory})
		}
		if err != nil {
			return NoNode, err
		}
		dir = node.ID
	}
	return dir, nil
}
