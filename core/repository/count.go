package repository

import (
	"context"

	"github.com/lorebridge/lorebridge/core/internal/filter"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// count finds how many directories and files the view would show once all stages were committed.
func (r *Repository) count(ctx context.Context, s *Status, within scope) error {
	base, err := r.side(ctx, r.base())
	if err != nil {
		return err
	}
	staged := marks{}
	add := func(path string, isDir bool) {
		if within.has(path) && isDir {
			s.DirectoryCount++
		} else if within.has(path) {
			s.FileCount++
		}
	}
	for _, stage := range r.here.Stages {
		for path, entry := range stage.Paths {
			isRespelling := entry.Action == revision.Moved && sameFold(path, entry.From)
			if staged[path] = entry; entry.Action != revision.Deleted && !isRespelling {
				add(path, entry.IsDir)
			}
		}
	}
	var visit func(path string, dir revision.NodeID, view filter.Dir, depth int) error
	visit = func(path string, dir revision.NodeID, view filter.Dir, depth int) error {
		if depth > revision.MaxDepth {
			return storage.Corruptf("directories are nested more than %d deep", revision.MaxDepth)
		}
		nodes, err := base.Tree.Children(ctx, dir)
		for _, node := range nodes {
			inner := revision.JoinPath(path, node.Name)
			if err != nil || !workdir.Shows(view, node) {
				continue
			}
			if !staged.has(inner) {
				add(inner, node.Type != revision.File)
			}
			if node.IsDirectory() {
				err = visit(inner, node.ID, view.Enter(node.Name), depth+1)
			}
		}
		return err
	}
	return visit("", revision.Root, base.View, 0)
}
