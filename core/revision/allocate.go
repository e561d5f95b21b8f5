package revision

import (
	"context"
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Every edit rewrites the blocks of the directories above it, so directories are
// kept in blocks of their own. A small tree shares the root's block with them.
const (
	// filesInRootBlock is the fill up to which the root's block takes files.
	filesInRootBlock = slotsPerBlock / 2
	// maxChainSearch bounds the blocks that are fetched in search of a free slot.
	maxChainSearch = 16
)

// allocate returns the id of a zeroed slot for a node in a directory.
func (e *Editor) allocate(ctx context.Context, dir NodeID, isDirectory bool) (NodeID, error) {
	number, err := e.chooseBlock(ctx, dir, isDirectory)
	if err != nil {
		return NoNode, err
	}
	block, err := e.writableBlock(ctx, number)
	if err != nil {
		return NoNode, err
	}
	slot := block.handedOut()
	if free := block.get(headerFreeCount); free > 0 {
		slot = int(block.get(headerFirstFree))
		if slot < 0 || slot >= block.handedOut() || block.record(slot).flags()&flagDiscarded == 0 {
			return NoNode, storage.Corruptf("the free list of node block %d names slot %d, which is not free", number, slot)
		}
		block.set(headerFirstFree, uint32(block.record(slot).sibling()))
		block.set(headerFreeCount, free-1)
	} else {
		block.set(headerHandedOut, uint32(slot+1))
	}
	*block.record(slot) = record{}
	id := NodeID(number*slotsPerBlock + slot)
	return id, e.updateHistory(ctx, id, func(r *historyRecord) { *r = historyRecord{} })
}

// chooseBlock follows the chain of blocks with free slots, dropping the full ones
// that it meets, and appends a block if none suits.
func (e *Editor) chooseBlock(ctx context.Context, dir NodeID, isDirectory bool) (int, error) {
	if block, err := e.tree.block(ctx, dir.block()); err != nil || isDirectory && block.inUse() < slotsPerBlock {
		return dir.block(), err
	}
	var passed []int
	for next := e.tree.firstFreeBlock; next < uint32(len(e.tree.blocks)) && len(passed) < maxChainSearch; {
		number := int(next)
		if slices.Contains(passed, number) {
			break // Epic's client can leave a loop.
		}
		block, err := e.tree.block(ctx, number)
		if err != nil {
			return 0, err
		}
		next = block.get(headerNextBlock)
		switch {
		case block.inUse() >= slotsPerBlock:
			if err := e.unchain(ctx, number, passed); err != nil {
				return 0, err
			}
		case suits(block, number, isDirectory):
			return number, nil
		default:
			passed = append(passed, number)
		}
	}
	number := len(e.tree.blocks)
	if number >= maxBlocks {
		return 0, fmt.Errorf("a tree holds at most %d files and directories", maxBlocks*slotsPerBlock)
	}
	e.tree.blocks = append(e.tree.blocks, loadedBlock{nodes: newNodeBlock(number), hasNames: true})
	e.ownBlocks[number] = true
	e.chain(number)
	return number, nil
}

// suits goes by a block's first slot to tell whether it is one for directories.
func suits(block *nodeBlock, number int, isDirectory bool) bool {
	if number == Root.block() {
		return isDirectory || block.inUse() < filesInRootBlock
	}
	return block.inUse() == 0 || isDirectory == (block.record(0).flags() == 0)
}

// chain puts a block, which must be writable, at the head of those with free slots.
func (e *Editor) chain(number int) {
	if e.tree.firstFreeBlock != uint32(number) {
		e.tree.blocks[number].nodes.set(headerNextBlock, e.tree.firstFreeBlock)
		e.tree.firstFreeBlock = uint32(number)
	}
}

// unchain takes out the block that follows the passed ones.
func (e *Editor) unchain(ctx context.Context, number int, passed []int) error {
	block, err := e.writableBlock(ctx, number)
	if err != nil {
		return err
	}
	next := block.get(headerNextBlock)
	if block.set(headerNextBlock, noBlock); next == uint32(number) {
		next = noBlock
	}
	if len(passed) == 0 {
		e.tree.firstFreeBlock = next
		return nil
	}
	previous, err := e.writableBlock(ctx, passed[len(passed)-1])
	if err == nil {
		previous.set(headerNextBlock, next)
	}
	return err
}

// release puts a node's slot on its block's free list.
func (e *Editor) release(ctx context.Context, id NodeID) error {
	block, err := e.writableBlock(ctx, id.block())
	if err != nil {
		return err
	}
	// A full block that has a successor is still on the chain.
	if block.inUse() >= slotsPerBlock && block.get(headerNextBlock) == noBlock {
		e.chain(id.block())
	}
	r, free := block.record(id.slot()), block.get(headerFreeCount)
	r.setFlags(flagDiscarded)
	r.setChild(0)
	clear(r[48:])
	if r.setSibling(NoNode); free > 0 {
		r.setSibling(NodeID(block.get(headerFirstFree)))
	}
	block.set(headerFirstFree, uint32(id.slot()))
	block.set(headerFreeCount, free+1)
	return nil
}

// compactNames drops dead names once they fill most of a table. Doing so moves
// every name, which makes the block a poor delta, so it is not done sooner.
func compactNames(block *nodeBlock, names []byte) []byte {
	live := 0
	for slot := range block.handedOut() {
		if r := block.record(slot); r.flags()&flagDiscarded == 0 {
			live += len(r.name(names))
		}
	}
	if len(names) <= 2*live+4096 {
		return names
	}
	compact := make([]byte, 0, live)
	for slot := range block.handedOut() {
		r := block.record(slot)
		name := r.name(names)
		if r.setName(0, 0); r.flags()&flagDiscarded == 0 && len(name) > 0 {
			r.setName(len(compact), len(name))
			compact = append(compact, name...)
		}
	}
	return compact
}
