package bridge

import (
	"context"

	"github.com/lorebridge/lorebridge/core/revision"
)

// linkSettings returns the settings of a tree's links, by path.
func linkSettings(ctx context.Context, tree *revision.Tree) (map[string]revision.LinkSettings, error) {
	links, err := tree.Links(ctx)
	byPath := make(map[string]revision.LinkSettings, len(links))
	for _, link := range links {
		byPath[link.Path] = link.LinkSettings
	}
	return byPath, err
}

// adoptLinks completes Adopt, which passes over a link that differs only in its settings.
func adoptLinks(ctx context.Context, editor *revision.Editor, target *revision.Revision) error {
	tree, err := target.Tree(ctx)
	if err != nil {
		return err
	}
	links, err := linkSettings(ctx, tree)
	for path, settings := range links {
		node, err := editor.Find(ctx, path)
		if err != nil {
			return err
		}
		editor.SetLinkSettings(node.ID, settings)
	}
	return err
}
