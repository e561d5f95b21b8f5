package repository

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// walkTree visits a node and, in order of name, all below each for which visit returns true.
func walkTree(ctx context.Context, tree *revision.Tree, path string, node revision.Node, visit func(string, revision.Node) (bool, error)) error {
	if !node.Exists() {
		return nil
	}
	if enter, err := visit(path, node); !enter || err != nil || !node.IsDirectory() {
		return err
	}
	if strings.Count(path, "/") >= revision.MaxDepth {
		return storage.Corruptf("directories are nested more than %d deep", revision.MaxDepth)
	}
	children, err := tree.Children(ctx, node.ID)
	slices.SortFunc(children, func(a, b revision.Node) int { return strings.Compare(a.Name, b.Name) })
	for _, child := range children {
		if err = cmp.Or(err, context.Cause(ctx)); err == nil {
			err = walkTree(ctx, tree, revision.JoinPath(path, child.Name), child, visit)
		}
	}
	return err
}
