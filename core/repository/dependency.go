package repository

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Dependency is an edge between two files. Edges are versioned, and follow moves.
type Dependency struct {
	// From depends on Path, or in a reverse listing the other way round.
	From, Path string
	Tags       []string
	// Depth counts the edges that were followed before this one.
	Depth int
}

// DependencyOptions say which edges to follow. The zero value takes all direct ones.
type DependencyOptions struct {
	// Tags, unless empty, keeps to the edges that have one of them.
	Tags []string
	// Reverse goes to the files that depend on one.
	Reverse bool
	// Recursive goes on from the files that are found, over at most Depth edges if that is positive.
	Recursive bool
	Depth     int
}

// FileDependencies is what one file leads to, the nearest first.
type FileDependencies struct {
	Path    string
	Reached []Dependency
}

// Dependencies lists the edges of some files at a revision or, given no specifier, as they are
// staged. A directory stands for the files in it that have any, and no path for the top.
func (r *Repository) Dependencies(ctx context.Context, specifier string, paths []string, options DependencyOptions) (all []FileDependencies, err error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	tree, err := r.stagedTree(ctx, specifier)
	if err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		paths = []string{""}
	}
	graph := r.dependencyGraph(tree)
	for _, path := range paths {
		files, isDir, err := graph.filesBelow(ctx, path)
		if err != nil {
			return nil, err
		}
		for _, file := range files {
			reached, err := graph.reach(ctx, []string{file}, options)
			if err != nil {
				return nil, err
			} else if len(reached) > 0 || !isDir {
				all = append(all, FileDependencies{file, reached})
			}
		}
	}
	return all, nil
}

// DependencyClosure returns, in order, some root files of a revision and all that they lead to.
// It fails with ErrNoFile if a root is not there. It may be called while a clone or sync narrows.
func (r *Repository) DependencyClosure(ctx context.Context, signature storage.Hash, roots []string, options DependencyOptions) (paths []string, err error) {
	tree, err := r.tree(ctx, signature)
	if err != nil {
		return nil, err
	}
	graph := r.dependencyGraph(newStagedTree(tree, &stage{}))
	for _, root := range roots {
		path, node, err := graph.find(ctx, root)
		if errors.Is(err, ErrNoFile) {
			return nil, errorf(ErrNoFile, "the root file %s is not in the revision", root)
		}
		err = cmp.Or(err, walkTree(ctx, tree, path, node, func(path string, node revision.Node) (bool, error) {
			if !node.IsDirectory() {
				paths = append(paths, path)
			}
			return true, nil
		}))
		if err != nil {
			return nil, err
		}
	}
	reached, err := graph.reach(ctx, paths, options)
	for _, d := range reached {
		paths = append(paths, d.Path)
	}
	slices.Sort(paths)
	return slices.Compact(paths), err
}

// AddDependencies stages that a file depends on others, and adds some tags to those edges. All
// must be committed or staged. It returns how many edges are new, and fails with ErrInvalid if
// one would close a cycle that is not allowed.
func (r *Repository) AddDependencies(ctx context.Context, source string, targets, tags []string, allowCycles bool) (added int, err error) {
	for _, tag := range tags {
		if tag == "" || len(tag) > math.MaxUint16 || !utf8.ValidString(tag) {
			return 0, errorf(ErrInvalid, "a dependency's tag is 1 to %d bytes of UTF-8", math.MaxUint16)
		}
	}
	err = r.changeEdges(ctx, source, targets, func(graph *dependencyGraph, edge Dependency) ([]string, error) {
		if edge.Tags == nil {
			added++
		}
		if edge.Tags == nil && !allowCycles {
			reached, err := graph.reach(ctx, []string{edge.Path}, DependencyOptions{Recursive: true})
			if err != nil {
				return nil, err
			} else if edge.Path == edge.From || slices.ContainsFunc(reached, func(d Dependency) bool { return d.Path == edge.From }) {
				return nil, errorf(ErrInvalid, "%s would depend on itself through %s; --force allows the cycle", edge.From, edge.Path)
			}
		}
		return append([]string{}, slices.Compact(slices.Sorted(slices.Values(slices.Concat(edge.Tags, tags))))...), nil
	})
	return added, err
}

// RemoveDependencies stages the removal of some edges or, given tags, of those tags and of each
// edge that has no other. It returns how many edges go, and fails with ErrNotFound if one is not there.
func (r *Repository) RemoveDependencies(ctx context.Context, source string, targets, tags []string) (removed int, err error) {
	err = r.changeEdges(ctx, source, targets, func(_ *dependencyGraph, edge Dependency) ([]string, error) {
		left := slices.DeleteFunc(slices.Clone(edge.Tags), func(tag string) bool { return len(tags) == 0 || slices.Contains(tags, tag) })
		switch {
		case edge.Tags == nil:
			return nil, errorf(ErrNotFound, "%s does not depend on %s", edge.From, edge.Path)
		case len(tags) > 0 && len(left) == len(edge.Tags):
			return nil, errorf(ErrNotFound, "the dependency of %s on %s has no such tag", edge.From, edge.Path)
		case len(left) > 0:
			return left, nil
		}
		removed++
		return nil, nil
	})
	return removed, err
}

// changeEdges stages the tags that decide gives each edge. Nil tags stand for no edge.
func (r *Repository) changeEdges(ctx context.Context, source string, targets []string, decide func(*dependencyGraph, Dependency) ([]string, error)) error {
	return r.change(ctx, "dependency", func() error {
		tree, err := r.stagedTree(ctx, "")
		if err = cmp.Or(err, r.requireOwnPaths(ctx, "change its dependencies", append([]string{source}, targets...))); err != nil {
			return err
		}
		graph := r.dependencyGraph(tree)
		source, node, err := tree.findFile(ctx, source)
		if err != nil {
			return err
		}
		wanted, err := graph.edges(ctx, source, false)
		if err != nil {
			return err
		}
		for _, target := range slices.Compact(slices.Sorted(slices.Values(targets))) {
			if target, _, err = tree.findFile(ctx, target); err == nil {
				wanted[target], err = decide(graph, Dependency{From: source, Path: target, Tags: wanted[target]})
			}
			if err != nil {
				return err
			}
		}
		return graph.stageEdges(ctx, source, node, wanted)
	})
}

func (t *stagedTree) findFile(ctx context.Context, path string) (string, revision.Node, error) {
	path, node, err := t.find(ctx, path)
	if err == nil && (node.IsDirectory() || t.stage.Paths[path].IsDir) {
		err = errorf(ErrBadPath, "%s is a directory, and only files have dependencies", cmp.Or(path, "."))
	}
	return path, node, err
}

// stageEdges stages the ways in which the edges that a file is to have differ from those committed.
func (g *dependencyGraph) stageEdges(ctx context.Context, path string, node revision.Node, wanted edgeChanges) error {
	committed, err := g.committed(ctx, node, false)
	if err != nil {
		return err
	}
	changes := edgeChanges{}
	for _, side := range []edgeChanges{wanted, committed} {
		for target := range side {
			if was, is := committed[target], wanted[target]; (was == nil) != (is == nil) || !slices.Equal(was, is) {
				changes[target] = is
			}
		}
	}
	m, err := g.metadata(ctx, path)
	if err != nil {
		return err
	}
	if m = m.Without(stagedEdgesKey); len(changes) > 0 {
		encoded, _ := json.Marshal(changes) // Text can always be encoded.
		m = m.With(metadata.Bytes(stagedEdgesKey, encoded))
	}
	return g.setMetadata(ctx, path, m)
}
