package repository

import (
	"context"

	"github.com/lorebridge/lorebridge/core/internal/filter"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/storage"
)

// side returns a revision's tree as the view shows it, with the mounts that are on disk.
func (r *Repository) side(ctx context.Context, signature storage.Hash) (workdir.Side, error) {
	at, err := r.placement(ctx, signature)
	if err != nil {
		return workdir.Side{}, err
	}
	return r.sideOf(ctx, at)
}

func (r *Repository) sideOf(ctx context.Context, at placement) (workdir.Side, error) {
	tree, err := r.mountedTree(ctx, at)
	return workdir.Side{Tree: tree.Tree, View: r.view()}, err
}

// scan compares some paths on disk, or all, with the base.
func (r *Repository) scan(ctx context.Context, paths []string, withIgnored bool) ([]workdir.Difference, error) {
	base, err := r.side(ctx, r.base())
	if err != nil {
		return nil, err
	}
	found, err := r.scanAgainst(ctx, base, paths, withIgnored)
	return r.withLinkChanges(found, paths), err
}

func (r *Repository) scanAgainst(ctx context.Context, side workdir.Side, paths []string, withIgnored bool) (_ []workdir.Difference, err error) {
	var ignore filter.Dir
	if !withIgnored {
		if ignore, err = r.ignore(); err != nil {
			return nil, err
		}
	}
	return r.disk.Differences(ctx, workdir.Scan{
		Tree: side.Tree, View: side.View, Ignore: ignore, Paths: paths, Unreadable: func(err error) { r.warnf("%v", err) },
	})
}

// marksOf turns differences into marks. A path that changed between file and directory
// is an addition.
func marksOf(differences []workdir.Difference) marks {
	found := make(marks, len(differences))
	for _, d := range differences {
		found[d.Path] = mark{d.Action, d.From, d.IsDir(), d.Replaces}
	}
	return found
}
