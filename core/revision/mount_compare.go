package revision

import (
	"context"
	"slices"
)

// unionComparison compares trees of which at least one has mounts. It lists the directories that
// lead to those, and otherwise costs what changed in each repository.
type unionComparison struct {
	old, new *union
	// within holds the comparisons of their parts, which are made when they are needed.
	within map[[2]*Tree]*Comparison
}

func (c *unionComparison) directory(ctx context.Context, oldDir, newDir NodeID) ([]Change, error) {
	before, after := c.old.partOf(oldDir), c.new.partOf(newDir)
	if oldDir == NoNode || newDir == NoNode || c.old.listings[oldDir] != nil || c.new.listings[newDir] != nil || before.repository != after.repository {
		return c.listBoth(ctx, oldDir, newDir)
	}
	trees := [2]*Tree{before.tree, after.tree}
	if c.within[trees] == nil {
		comparison, err := Compare(ctx, before.tree, after.tree)
		if err != nil {
			return nil, err
		}
		c.within[trees] = comparison
	}
	changes, err := c.within[trees].Directory(ctx, oldDir-before.first, newDir-after.first)
	for i, change := range changes {
		changes[i] = Change{before.lift(change.Old), after.lift(change.New)}
	}
	return changes, err
}

func (c *unionComparison) listBoth(ctx context.Context, oldDir, newDir NodeID) ([]Change, error) {
	before, err := c.old.children(ctx, oldDir)
	if err != nil {
		return nil, err
	}
	after, err := c.new.children(ctx, newDir)
	slices.SortFunc(before, byName)
	slices.SortFunc(after, byName)
	return pairByName(before, after), err
}
