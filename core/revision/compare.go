package revision

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Change is what one name holds in two trees. One side may be absent.
type Change struct{ Old, New Node }

// Name returns the name that changed.
func (c Change) Name() string {
	if c.New.Exists() {
		return c.New.Name
	}
	return c.Old.Name
}

// Comparison finds the differences between two trees. It goes by the node blocks
// that differ, never by directory hashes, so it is exact; and for related trees
// it costs what changed.
type Comparison struct {
	old, new *Tree
	// touched has a bit for each node that differs, or has one below it that does.
	touched []uint64
	// below counts the touched nodes of the new tree by parent. relinked holds the directories
	// whose chains may differ.
	below    map[NodeID]int
	relinked map[NodeID]bool
	// mounted does all the work if a tree has mounts.
	mounted *unionComparison
}

// Compare prepares to list the differences between two trees.
func Compare(ctx context.Context, before, after *Tree) (*Comparison, error) {
	if before.union != nil || after.union != nil {
		return &Comparison{mounted: &unionComparison{before.asUnion(), after.asUnion(), map[[2]*Tree]*Comparison{}}}, nil
	}
	count := max(len(before.blocks), len(after.blocks))
	c := &Comparison{before, after, make([]uint64, count*slotsPerBlock/64), map[NodeID]int{}, map[NodeID]bool{}, nil}
	for number := range count {
		if before.nodeList.hash(number) != after.nodeList.hash(number) {
			if err := c.compareBlocks(ctx, number); err != nil {
				return nil, err
			}
		}
	}
	return c, nil
}

// slotsAtOnce is how many slots are compared in one go.
const slotsAtOnce = 32

var emptyBlock nodeBlock

func (t *Tree) blockOrEmpty(ctx context.Context, number int) (*nodeBlock, error) {
	if number >= len(t.blocks) {
		return &emptyBlock, nil
	}
	return t.block(ctx, number)
}

func (c *Comparison) compareBlocks(ctx context.Context, number int) error {
	var (
		trees  = [2]*Tree{c.old, c.new}
		blocks [2]*nodeBlock
		names  [2][]byte
		err    error
	)
	for side, tree := range trees {
		if blocks[side], err = tree.blockOrEmpty(ctx, number); err != nil {
			return err
		}
	}
	sameNames := blocks[0].nameTable() == blocks[1].nameTable()
	for side, tree := range trees {
		if !sameNames && blocks[side] != &emptyBlock {
			if names[side], err = tree.names(ctx, number); err != nil {
				return err
			}
		}
	}
	for slot := 0; slot < slotsPerBlock; slot++ {
		if sameNames && slot%slotsAtOnce == 0 && bytes.Equal(blocks[0].records(slot, slotsAtOnce), blocks[1].records(slot, slotsAtOnce)) {
			slot += slotsAtOnce - 1
			continue
		}
		before, after := blocks[0].record(slot), blocks[1].record(slot)
		if *before == *after && (sameNames || bytes.Equal(before.name(names[0]), after.name(names[1]))) {
			continue
		}
		id := NodeID(number*slotsPerBlock + slot)
		if !before.isLinkedLike(after) {
			c.relinked[id], c.relinked[before.parent()], c.relinked[after.parent()] = true, true, true
		}
		c.touch(id, after)
		for side, tree := range trees {
			if err := c.touchUpwards(ctx, tree, blocks[side].record(slot).parent()); err != nil {
				return err
			}
		}
	}
	return nil
}

// touch marks a node. Its record may be from either tree, since below is only used where
// the two agree on parents.
func (c *Comparison) touch(id NodeID, r *record) {
	if !c.isTouched(id) && id != Root {
		c.below[r.parent()]++
	}
	c.touched[id/64] |= 1 << (id % 64)
}

func (c *Comparison) isTouched(id NodeID) bool { return c.touched[id/64]&(1<<(id%64)) != 0 }

// touchUpwards marks a directory and those above it. Free slots hold stale
// parents, which at worst make a directory be looked at for nothing.
func (c *Comparison) touchUpwards(ctx context.Context, tree *Tree, id NodeID) error {
	for id.block() < len(tree.blocks) && !c.isTouched(id) {
		r, err := tree.record(ctx, id)
		if err != nil {
			return err
		}
		c.touch(id, r)
		id = r.parent()
	}
	return nil
}

// Directory returns the changes among the direct children of a directory in each
// tree, sorted by name. Names must match exactly, so a rename is a deletion and an
// addition. A change between two directories means only that they may differ.
func (c *Comparison) Directory(ctx context.Context, oldDir, newDir NodeID) ([]Change, error) {
	if c.mounted != nil {
		return c.mounted.directory(ctx, oldDir, newDir)
	}
	if oldDir == newDir && (oldDir == NoNode || !c.isTouched(oldDir)) {
		return nil, nil
	}
	oldIDs, newIDs, err := c.candidates(ctx, oldDir, newDir)
	if err != nil {
		return nil, err
	}
	before, err := c.old.sortedNodes(ctx, oldIDs)
	if err != nil {
		return nil, err
	}
	after, err := c.new.sortedNodes(ctx, newIDs)
	return pairByName(before, after), err
}

// pairByName returns the changes between two lists that are sorted by name.
func pairByName(before, after []Node) (changes []Change) {
	for len(before)+len(after) > 0 {
		change := Change{Absent(), Absent()}
		switch {
		case len(after) == 0 || len(before) > 0 && before[0].Name < after[0].Name:
			change.Old, before = before[0], before[1:]
		case len(before) == 0 || after[0].Name < before[0].Name:
			change.New, after = after[0], after[1:]
		default:
			change, before, after = Change{before[0], after[0]}, before[1:], after[1:]
			if change.Old.Entry == change.New.Entry && !change.New.IsDirectory() {
				continue
			}
		}
		changes = append(changes, change)
	}
	return changes
}

func byName(a, b Node) int { return strings.Compare(a.Name, b.Name) }

// candidates returns the children of two directories, less some that are the same in both.
func (c *Comparison) candidates(ctx context.Context, oldDir, newDir NodeID) (oldIDs, newIDs []NodeID, err error) {
	if oldDir == newDir && !c.relinked[oldDir] {
		// Both have the same chain, which is followed only as far as the last change.
		err = c.new.follow(ctx, newDir, func(node child) bool {
			if c.isTouched(node.id) && !node.isDeleted() {
				newIDs = append(newIDs, node.id)
			}
			return len(newIDs) < c.below[newDir]
		})
		return newIDs, newIDs, err
	}
	oldBuffer, newBuffer := childBuffers.Get().(*[]child), childBuffers.Get().(*[]child)
	defer releaseChildren(oldBuffer)
	defer releaseChildren(newBuffer)
	if *oldBuffer, err = c.old.children(ctx, *oldBuffer, oldDir); err != nil {
		return nil, nil, err
	}
	if *newBuffer, err = c.new.children(ctx, *newBuffer, newDir); err != nil {
		return nil, nil, err
	}
	oldIDs, newIDs = c.dropShared(*oldBuffer, *newBuffer)
	return oldIDs, newIDs, nil
}

// dropShared returns the ids of two chains, less untouched nodes that they meet in step.
func (c *Comparison) dropShared(before, after []child) (oldIDs, newIDs []NodeID) {
	for len(before)+len(after) > 0 {
		switch {
		case len(before) > 0 && (len(after) == 0 || c.isTouched(before[0].id)):
			oldIDs, before = append(oldIDs, before[0].id), before[1:]
		case len(before) > 0 && before[0].id == after[0].id:
			before, after = before[1:], after[1:]
		default:
			newIDs, after = append(newIDs, after[0].id), after[1:]
		}
	}
	return oldIDs, newIDs
}

func (t *Tree) sortedNodes(ctx context.Context, ids []NodeID) (nodes []Node, err error) {
	nodes = make([]Node, len(ids))
	for i, id := range ids {
		if nodes[i], err = t.Node(ctx, id); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(nodes, byName)
	return nodes, nil
}

// Walk calls visit for every path that was added, deleted or changed, each
// directory before what is in it. Directories that are in both trees are left out.
func (c *Comparison) Walk(ctx context.Context, visit func(path string, change Change) error) error {
	return c.walk(ctx, "", Root, Root, 0, visit)
}

func (c *Comparison) walk(ctx context.Context, dir string, oldDir, newDir NodeID, depth int, visit func(string, Change) error) error {
	changes, err := c.Directory(ctx, oldDir, newDir)
	if err != nil {
		return err
	}
	if len(changes) > 0 && depth >= MaxDepth {
		return storage.Corruptf("%v", errTooDeep)
	}
	for _, change := range changes {
		path := JoinPath(dir, change.Name())
		if !change.Old.IsDirectory() || !change.New.IsDirectory() {
			if err := visit(path, change); err != nil {
				return err
			}
		}
		if err := c.walk(ctx, path, change.Old.AsDirectory(), change.New.AsDirectory(), depth+1, visit); err != nil {
			return err
		}
	}
	return nil
}
