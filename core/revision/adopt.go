package revision

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Adopt makes a tree that has not been edited yet equal to that of another
// revision, file ids included. A file that both have keeps its node, wherever it is.
func (e *Editor) Adopt(ctx context.Context, source *Revision) error {
	target, err := source.Tree(ctx)
	if err != nil {
		return err
	}
	comparison, err := Compare(ctx, e.base, target)
	if err != nil {
		return err
	}
	// All removals come first, so that the names and files that they free can be reused.
	var arrivals []Node
	freed := map[storage.ID]NodeID{}
	err = comparison.Walk(ctx, func(_ string, change Change) error {
		before, after := change.Old, change.New
		if before.Type == File && after.Type == File && before.Address.Context == after.Address.Context {
			return e.Set(ctx, before.ID, after.Entry)
		}
		if after.Exists() {
			arrivals = append(arrivals, after)
		}
		if !before.Exists() {
			return nil
		}
		if before.Type == File {
			freed[before.Address.Context] = before.ID
		}
		return e.Remove(ctx, before.ID)
	})
	if err != nil {
		return err
	}
	links, err := source.readLinks(ctx)
	if err != nil {
		return err
	}
	dirs := map[NodeID]NodeID{Root: Root}
	for _, node := range arrivals {
		id, err := e.adoptNode(ctx, target, node, dirs, freed)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(links, func(l link) bool { return l.node() == node.ID }); i >= 0 {
			entry := links[i]
			le.PutUint32(entry[64:], uint32(id))
			e.links = append(e.links, entry)
		}
	}
	return nil
}

func (e *Editor) adoptNode(ctx context.Context, target *Tree, node Node, dirs map[NodeID]NodeID, freed map[storage.ID]NodeID) (NodeID, error) {
	dir, err := e.adoptedDirectory(ctx, target, node.Parent, dirs)
	if err != nil {
		return NoNode, err
	}
	id, moved := freed[node.Address.Context]
	if !moved || node.Type != File {
		return e.Add(ctx, dir, node.Name, node.Entry)
	}
	delete(freed, node.Address.Context)
	if err := e.Move(ctx, id, dir, node.Name); err != nil {
		return NoNode, err
	}
	return id, e.Set(ctx, id, node.Entry)
}

// adoptedDirectory returns the directory that has the path of one in target.
func (e *Editor) adoptedDirectory(ctx context.Context, target *Tree, id NodeID, dirs map[NodeID]NodeID) (NodeID, error) {
	if dir, known := dirs[id]; known {
		return dir, nil
	}
	node, err := target.Node(ctx, id)
	if err != nil {
		return NoNode, err
	}
	parent, err := e.adoptedDirectory(ctx, target, node.Parent, dirs)
	if err != nil {
		return NoNode, err
	}
	found, err := e.Lookup(ctx, parent, node.Name)
	dirs[id] = found.ID
	return found.ID, err
}

// SharedFiles returns the nodes of t that hold the file ids of some files of other.
// Ids are unique within a tree, so only the blocks in which the trees differ, and
// the slots of those files, are searched.
func (t *Tree) SharedFiles(ctx context.Context, other *Tree, files []Node) (map[storage.ID]NodeID, error) {
	wanted, blocks := map[storage.ID]bool{}, map[int]bool{}
	for _, file := range files {
		wanted[file.Address.Context], blocks[file.ID.block()] = true, true
	}
	found := map[storage.ID]NodeID{}
	for number := 0; number < len(t.blocks) && len(files) > 0; number++ {
		if !blocks[number] && t.nodeList.hash(number) == other.nodeList.hash(number) {
			continue
		}
		block, err := t.block(ctx, number)
		if err != nil {
			return nil, err
		}
		for slot := range block.handedOut() {
			r := block.record(slot)
			if id := storage.ID(r[80:]); r.flags()&flagFile != 0 && !r.isDeleted() && wanted[id] {
				found[id] = NodeID(number*slotsPerBlock + slot)
			}
		}
	}
	return found, nil
}
