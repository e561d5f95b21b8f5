package bridge

import (
	"context"

	"github.com/lorebridge/lorebridge/bridge/internal/forms"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/bridge/internal/togit"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// version returns a revision's tree with all that decides its Git form.
func (r *Repository) version(ctx context.Context, n *node) (v togit.Version, err error) {
	if v.Tree, err = n.Tree(ctx); err != nil {
		return v, err
	}
	if v.Links, err = linkSettings(ctx, v.Tree); err != nil {
		return v, err
	}
	if v.Layouts, err = record.LoadLayouts(ctx, r.remote, n.layouts); err == nil {
		v.Forms, err = r.view(ctx, n, v.Tree)
	}
	return v, err
}

// view returns the forms of a revision's files, or nil if it is without LFS.
func (r *Repository) view(ctx context.Context, n *node, tree *revision.Tree) (*forms.View, error) {
	if !n.hasForms() {
		return nil, nil
	}
	return r.forms.View(ctx, tree, n.forms)
}

// inheritedForms returns the exceptions of a native revision whose first parent is identified.
func (r *Repository) inheritedForms(ctx context.Context, n *node) (storage.Hash, error) {
	first, err := r.node(ctx, n.Parents[0])
	if err != nil {
		return storage.Hash{}, err
	}
	return first.forms, nil
}

// standFor returns the record of a hidden revision that has the files of an identified one.
func (r *Repository) standFor(ctx context.Context, kind record.Kind, target *node) (record.Record, error) {
	origin := record.Record{Kind: kind, ID: target.id, Tree: target.tree, Layouts: target.layouts}
	view, err := r.view(ctx, target, nil)
	if view != nil && err == nil {
		origin.Forms, err = view.Edit().Store(ctx)
	}
	return origin, err
}

// eachChange visits the files that a tree has and a revision has not.
func (r *Repository) eachChange(ctx context.Context, since storage.Hash, tree *revision.Tree, visit func(path string, file revision.Node) error) error {
	base, err := r.node(ctx, since)
	if err != nil {
		return err
	}
	before, err := base.Tree(ctx)
	if err != nil {
		return err
	}
	before.Prefetch(ctx)
	tree.Prefetch(ctx)
	comparison, err := revision.Compare(ctx, before, tree)
	if err != nil {
		return err
	}
	return comparison.Walk(ctx, func(path string, change revision.Change) error {
		if change.New.Type != revision.File {
			return nil
		}
		return visit(path, change.New)
	})
}
