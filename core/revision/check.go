package revision

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Check fails unless the revision is rightly numbered and all that it adds to its
// parents is stored and well formed, or is a file that was obliterated. If the parents
// passed, it is therefore whole.
// Directory hashes are not checked, since Epic's client commits stale ones. Nor are
// names that differ only in case refused, since it works with those and repairs them.
func (r *Revision) Check(ctx context.Context) error {
	first, err := Load(ctx, r.store, r.Parents[0])
	if err != nil {
		return err
	}
	second, err := Load(ctx, r.store, r.Parents[1])
	if err != nil {
		return err
	}
	if number := max(first.Number, second.Number) + 1; r.Number != number {
		return storage.Corruptf("it is numbered %d where %d follows from its parents", r.Number, number)
	}
	if _, err := metadata.Require(ctx, r.store, r.MetadataHash); err != nil {
		return err
	}
	if _, err := r.readLinks(ctx); err != nil {
		return err
	}
	tree, err := r.Tree(ctx)
	if err != nil {
		return err
	}
	if _, err := tree.Delta(ctx); err != nil {
		return err
	}
	parent, err := first.Tree(ctx)
	if err != nil {
		return err
	}
	err = tree.newFileMetadata(ctx, parent, func(hash storage.Hash) error {
		_, err := metadata.Require(ctx, r.store, hash)
		return err
	})
	if err != nil {
		return err
	}
	return tree.checkFiles(ctx, parent)
}

// newFileMetadata reads the history blocks that differ from parent's, and visits
// the file metadata in them that is new.
func (t *Tree) newFileMetadata(ctx context.Context, parent *Tree, visit func(storage.Hash) error) error {
	list, err := t.historyList(ctx)
	if err != nil {
		return err
	}
	parentList, err := parent.historyList(ctx)
	if err != nil {
		return err
	}
	for number := range len(list) / hashSize {
		if list.hash(number) == parentList.hash(number) {
			continue
		}
		block, err := t.historyBlock(ctx, number)
		if err != nil {
			return err
		}
		for slot := range slotsPerBlock {
			if !block.record(slot).hasMetadata() {
				continue
			}
			hash := block.record(slot).metadata()
			before, err := parent.historyRecord(ctx, NodeID(number*slotsPerBlock+slot))
			if err == nil && before.metadata() != hash {
				err = visit(hash)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *Tree) checkFiles(ctx context.Context, parent *Tree) error {
	comparison, err := Compare(ctx, parent, t)
	if err != nil {
		return err
	}
	added := map[NodeID]map[string]int{}
	err = comparison.Walk(ctx, func(path string, change Change) error {
		if node := change.New; !change.Old.Exists() {
			if added[node.Parent] == nil {
				added[node.Parent] = map[string]int{}
			}
			added[node.Parent][node.Name] = 0
		}
		if err := t.checkFile(ctx, change); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		return nil
	})
	for _, dir := range slices.Sorted(maps.Keys(added)) {
		if err == nil {
			err = t.checkUnique(ctx, dir, added[dir])
		}
	}
	return err
}

func (t *Tree) checkFile(ctx context.Context, change Change) error {
	file := change.New
	if file.Type != File {
		return nil
	}
	var previous storage.Address
	if change.Old.Type == File {
		previous = change.Old.Address
	}
	size, err := storage.RequireVersion(ctx, t.store, file.Address, previous)
	if errors.Is(err, storage.ErrObliterated) {
		return nil
	} else if err == nil && uint64(size) != file.Size {
		return storage.Corruptf("it is listed with %d bytes but holds %d", file.Size, size)
	}
	return err
}

// checkUnique counts the nodes of a directory that have some names, and fails at a second.
func (t *Tree) checkUnique(ctx context.Context, dir NodeID, counts map[string]int) error {
	children, err := t.children(ctx, nil, dir)
	if err != nil {
		return err
	}
	for _, c := range children {
		table, err := t.names(ctx, c.id.block())
		if err != nil {
			return err
		}
		switch count, watched := counts[string(c.name(table))]; {
		case count > 0:
			path, err := t.Path(ctx, c.id)
			return cmp.Or(err, storage.Corruptf("%s is in its directory twice", path))
		case watched:
			counts[string(c.name(table))] = 1
		}
	}
	return nil
}
