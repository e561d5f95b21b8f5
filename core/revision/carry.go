package revision

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

// MetadataChanges returns, in order, the paths that are in two trees with different
// file metadata. It reads only the blocks in which the trees differ.
func MetadataChanges(ctx context.Context, before, after *Tree) ([]string, error) {
	oldList, err := before.historyList(ctx)
	if err != nil {
		return nil, err
	}
	newList, err := after.historyList(ctx)
	if err != nil {
		return nil, err
	}
	paths := map[string]bool{}
	for number := range max(len(before.blocks), len(after.blocks)) {
		if oldList.hash(number) == newList.hash(number) && before.nodeList.hash(number) == after.nodeList.hash(number) {
			continue
		}
		if err := before.addMetadataChanges(ctx, after, number, paths); err != nil {
			return nil, err
		}
		if err := after.addMetadataChanges(ctx, before, number, paths); err != nil {
			return nil, err
		}
	}
	return slices.Sorted(maps.Keys(paths)), nil
}

// addMetadataChanges adds the paths of the nodes in a block whose metadata the same
// path in another tree does not have.
func (t *Tree) addMetadataChanges(ctx context.Context, other *Tree, number int, paths map[string]bool) error {
	history, err := t.historyBlock(ctx, number)
	if err != nil || number >= len(t.blocks) {
		return err
	}
	twins := newCounterparts(t, other)
	for slot := range slotsPerBlock {
		id, hash := NodeID(number*slotsPerBlock+slot), history.record(slot).metadata()
		if hash.IsZero() {
			continue
		}
		block, err := t.block(ctx, number)
		if err != nil {
			return err
		}
		if r := block.record(slot); slot >= block.handedOut() || r.flags()&flagDiscarded != 0 || r.isDeleted() {
			continue
		}
		twin, err := twins.of(ctx, id)
		if err != nil {
			return err
		} else if twin == NoNode {
			continue
		}
		if otherHash, err := other.FileMetadataHash(ctx, twin); err != nil {
			return err
		} else if otherHash == hash {
			continue
		}
		path, err := t.Path(ctx, id)
		if err != nil {
			return err
		}
		paths[path] = true
	}
	return nil
}

// FileMetadataHash returns the hash of a node's metadata: zero if it has none, or is NoNode.
func (t *Tree) FileMetadataHash(ctx context.Context, id NodeID) (storage.Hash, error) {
	if id == NoNode {
		return storage.Hash{}, nil
	}
	r, err := t.historyRecord(ctx, id)
	if err != nil {
		return storage.Hash{}, err
	}
	return r.metadata(), nil
}

// Find returns the node that is now at a slash-separated path, or Absent.
func (e *Editor) Find(ctx context.Context, path string) (Node, error) {
	node := Node{ID: Root, Parent: NoNode}
	for name := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '/' }) {
		if !node.IsDirectory() {
			return Absent(), nil
		}
		var err error
		if node, err = e.Lookup(ctx, node.ID, name); err != nil {
			return Absent(), err
		}
	}
	return node, nil
}

// FileMetadata returns the metadata that a node has now.
func (e *Editor) FileMetadata(ctx context.Context, id NodeID) (metadata.Metadata, error) {
	return e.tree.FileMetadata(ctx, id)
}
