package revision

import (
	"context"
	"strings"
)

// ReadFooting reads what a child of the revision has to read of it in order to change some
// paths, which need not exist. A server can so learn what to send ahead.
func (r *Revision) ReadFooting(ctx context.Context, paths []string) error {
	editor, err := r.Edit(ctx, nil)
	if err != nil {
		return err
	}
	if err := editor.recordHistory(ctx, nil); err != nil {
		return err
	}
	tree, listed := editor.base, map[NodeID]bool{}
	for _, path := range paths {
		node := Node{ID: Root}
		for name := range strings.SplitSeq(path, "/") {
			dir := node.AsDirectory()
			if dir == NoNode {
				break
			}
			if !listed[dir] {
				if _, err := tree.children(ctx, nil, dir); err != nil {
					return err
				}
				listed[dir] = true
			}
			if node, err = tree.Lookup(ctx, dir, name); err != nil {
				return err
			}
			if !node.Exists() {
				if err := editor.readPlaceFor(ctx, dir); err != nil {
					return err
				}
			}
		}
	}
	return ctx.Err()
}

// readPlaceFor reads what adding a file to a directory does.
func (e *Editor) readPlaceFor(ctx context.Context, dir NodeID) error {
	if _, err := e.base.Names(ctx, dir); err != nil {
		return err
	}
	number, err := e.chooseBlock(ctx, dir, false)
	if err == nil {
		_, err = e.tree.names(ctx, number)
	}
	if err == nil {
		_, err = e.tree.historyBlock(ctx, number)
	}
	return err
}
