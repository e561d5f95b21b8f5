package bridge

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// linkSettings returns the settings of a revision's links, by path. The usual ones are left out.
func linkSettings(ctx context.Context, r *revision.Revision, tree *revision.Tree) (map[string]revision.LinkSettings, error) {
	byNode, err := r.LinkSettings(ctx)
	byPath := map[string]revision.LinkSettings{}
	for id, settings := range byNode {
		if settings == (revision.LinkSettings{}) {
			continue
		}
		path, err := tree.Path(ctx, id)
		var node revision.Node
		if err == nil {
			node, err = tree.Find(ctx, path)
		}
		// Another client may have left an entry for a node that is gone, and whose slot holds anything.
		if err != nil && !errors.Is(err, storage.ErrCorrupt) {
			return nil, err
		}
		if err == nil && node.ID == id && node.Type == revision.Link {
			byPath[path] = settings
		}
	}
	return byPath, err
}

// adoptLinks gives the links of an editor that has adopted a revision the settings that they have there.
func adoptLinks(ctx context.Context, editor *revision.Editor, old, target *revision.Revision) error {
	for _, source := range []*revision.Revision{old, target} {
		tree, err := source.Tree(ctx)
		if err != nil {
			return err
		}
		links, err := linkSettings(ctx, source, tree)
		if err != nil {
			return err
		}
		for path, settings := range links {
			node, err := editor.Find(ctx, path)
			if err != nil {
				return err
			}
			if source == old {
				settings = revision.LinkSettings{}
			}
			if node.Type == revision.Link {
				editor.SetLinkSettings(node.ID, settings)
			}
		}
	}
	return nil
}
