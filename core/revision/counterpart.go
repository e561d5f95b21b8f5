package revision

import "context"

// counterparts finds, for nodes of one tree, the node at the same path in another.
type counterparts struct {
	from, to *Tree
	known    map[NodeID]NodeID
}

func newCounterparts(from, to *Tree) *counterparts {
	return &counterparts{from, to, map[NodeID]NodeID{Root: Root}}
}

// of returns the counterpart of a node, or NoNode.
func (c *counterparts) of(ctx context.Context, id NodeID) (NodeID, error) {
	if found, ok := c.known[id]; ok {
		return found, nil
	}
	c.known[id] = NoNode // Ends the recursion if parent fields loop.
	if id.block() >= len(c.from.blocks) {
		return NoNode, nil
	}
	r, err := c.from.record(ctx, id)
	if err != nil {
		return NoNode, err
	}
	dir, err := c.of(ctx, r.parent())
	if err != nil || dir == NoNode {
		return NoNode, err
	}
	// Related trees mostly agree on ids, which saves fetching the directory's other blocks.
	if id.block() < len(c.to.blocks) {
		block, err := c.to.block(ctx, id.block())
		if err != nil {
			return NoNode, err
		}
		same := block.record(id.slot())
		if id.slot() < block.handedOut() && same.flags()&pendingFlags == 0 && same.parent() == dir && same.nameHash() == r.nameHash() {
			c.known[id] = id
			return id, nil
		}
	}
	found, err := c.to.find(ctx, dir, r.nameHash())
	c.known[id] = found
	return found, err
}
