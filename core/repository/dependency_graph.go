package repository

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/edges"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// dependencyGraph reads the edges of a tree as they are needed, with the staged changes.
type dependencyGraph struct {
	*stagedTree
	fragments storage.Immutable
	lists     map[edgeEnd]edges.List
}

func (r *Repository) dependencyGraph(t *stagedTree) *dependencyGraph {
	return &dependencyGraph{t, r.store, map[edgeEnd]edges.List{}}
}

func (g *dependencyGraph) list(ctx context.Context, end edgeEnd) (edges.List, error) {
	list, known := g.lists[end]
	if !known {
		m, err := g.tree.FileMetadata(ctx, end.node)
		if err != nil {
			return nil, err
		}
		if list, _, err = edges.Load(ctx, g.fragments, m, end.key); err != nil {
			return nil, err
		}
		g.lists[end] = list
	}
	return list, nil
}

// committed returns the tags of a node's edges by path. An edge counts only if both its ends
// have it, since the id of a deleted file stays in lists and may be given to another.
func (g *dependencyGraph) committed(ctx context.Context, node revision.Node, reverse bool) (edgeChanges, error) {
	found, near, far := edgeChanges{}, edges.Dependencies, edges.Dependents
	if reverse {
		near, far = far, near
	}
	// The edges in a mount are by that repository's ids, and may lead out of it.
	if !node.Exists() || !node.Repository.IsZero() {
		return found, nil
	}
	list, err := g.list(ctx, edgeEnd{node.ID, near})
	if err != nil {
		return nil, err
	}
	for id, tags := range list {
		back, err := g.list(ctx, edgeEnd{id, far})
		if _, mutual := back[node.ID]; err != nil {
			return nil, err
		} else if !mutual {
			continue
		}
		path, err := g.livePath(ctx, id)
		if err != nil {
			return nil, err
		}
		if path = g.renamed(path); path != "" {
			found[path] = append([]string{}, tags...)
		}
	}
	return found, nil
}

// livePath returns "" for an id that is not in use.
func (g *dependencyGraph) livePath(ctx context.Context, id revision.NodeID) (string, error) {
	path, err := g.tree.Path(ctx, id)
	if errors.Is(err, storage.ErrCorrupt) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	if live, err := g.tree.Find(ctx, path); err != nil || live.ID != id {
		return "", err
	}
	return path, nil
}

// edges is committed with the staged changes applied.
func (g *dependencyGraph) edges(ctx context.Context, path string, reverse bool) (edgeChanges, error) {
	_, node, err := g.find(ctx, path)
	if err != nil {
		return nil, err
	}
	found, err := g.committed(ctx, node, reverse)
	if err != nil {
		return nil, err
	}
	for source, staged := range g.stage.FileMetadata {
		if source = g.renamed(source); !reverse && source != path {
			continue
		}
		for target, tags := range edgeChangesIn(staged) {
			if target = g.renamed(target); !reverse {
				found[target] = tags
			} else if target == path {
				found[source] = tags
			}
		}
	}
	for other, tags := range found {
		if _, _, err := g.find(ctx, other); tags == nil || other == "" || errors.Is(err, ErrNoFile) {
			delete(found, other)
		}
	}
	return found, nil
}

// reach returns each file that some roots lead to once, the nearest first.
func (g *dependencyGraph) reach(ctx context.Context, roots []string, options DependencyOptions) (reached []Dependency, err error) {
	seen := map[string]bool{}
	for depth := 0; len(roots) > 0 && (depth == 0 || options.Recursive && (options.Depth <= 0 || depth < options.Depth)); depth++ {
		var next []string
		for _, from := range roots {
			found, err := g.edges(ctx, from, options.Reverse)
			if err = errors.Join(err, context.Cause(ctx)); err != nil {
				return nil, err
			}
			for _, path := range slices.Sorted(maps.Keys(found)) {
				wanted := len(options.Tags) == 0 || slices.ContainsFunc(found[path], func(tag string) bool { return slices.Contains(options.Tags, tag) })
				if wanted && !seen[path] {
					seen[path], next = true, append(next, path)
					reached = append(reached, Dependency{From: from, Path: path, Tags: found[path], Depth: depth})
				}
			}
		}
		roots = next
	}
	return reached, nil
}

// filesBelow returns a file's stored path, or for a directory those below it that have metadata.
func (g *dependencyGraph) filesBelow(ctx context.Context, path string) (files []string, isDir bool, err error) {
	path, node, err := g.find(ctx, path)
	if err != nil || !node.IsDirectory() && !g.stage.Paths[path].IsDir {
		return []string{path}, false, err
	}
	err = walkTree(ctx, g.tree, path, node, func(path string, node revision.Node) (bool, error) {
		hash, err := g.tree.FileMetadataHash(ctx, node.ID)
		if !hash.IsZero() {
			files = append(files, g.renamed(path))
		}
		return true, err
	})
	for source, staged := range g.stage.FileMetadata {
		files = append(files, g.renamed(source))
		for target := range edgeChangesIn(staged) {
			files = append(files, g.renamed(target))
		}
	}
	within := scopeOf([]string{path})
	files = slices.DeleteFunc(files, func(file string) bool {
		_, _, err := g.find(ctx, file)
		return file == "" || !within.has(file) || errors.Is(err, ErrNoFile)
	})
	slices.Sort(files)
	return slices.Compact(files), true, err
}
