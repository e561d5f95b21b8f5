package revision

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

// ErrNameTaken reports a name that folds like another in its directory.
var ErrNameTaken = errors.New("the directory already has that name, ignoring case")

// Editor makes a new revision by changing its first parent's tree. It copies only
// the blocks that change. It is not safe for concurrent use, and is of no further
// use once it has returned an error other than one about a name.
type Editor struct {
	first, second *Revision
	base, tree    *Tree

	ownBlocks, ownNames, ownHistory map[int]bool
	// listings holds the children, by name hash, of each directory that gained or
	// lost one. Their chains are out of date until the tree is written.
	listings map[NodeID]map[uint64]NodeID
	// changed holds the nodes that were given a place or an entry.
	changed, added, removed map[NodeID]bool
	// stale holds the directories whose hash must be computed again.
	stale map[NodeID]bool
	links []link
	// described holds the nodes that were given metadata, which a merge leaves alone.
	described map[NodeID]bool

	written storage.Hash
}

// Edit starts a revision whose first parent is r. For a merge, second is the
// other parent; otherwise it is nil.
func (r *Revision) Edit(ctx context.Context, second *Revision) (*Editor, error) {
	base, err := r.Tree(ctx)
	if err != nil {
		return nil, err
	}
	tree := *base
	tree.blocks = slices.Clone(base.blocks)
	if second == nil {
		second = &Revision{store: r.store}
	}
	e := &Editor{
		first: r, second: second, base: base, tree: &tree,
		ownBlocks: map[int]bool{}, ownNames: map[int]bool{}, ownHistory: map[int]bool{},
		listings: map[NodeID]map[uint64]NodeID{}, stale: map[NodeID]bool{},
		changed: map[NodeID]bool{}, added: map[NodeID]bool{}, removed: map[NodeID]bool{},
		described: map[NodeID]bool{},
	}
	if e.links, err = r.readLinks(ctx); err != nil {
		return nil, err
	}
	return e, e.tidy(ctx)
}

// Base returns the first parent's tree, which edits do not change.
func (e *Editor) Base() *Tree { return e.base }

// Parents returns the signatures of the new revision's parents.
func (e *Editor) Parents() [2]storage.Hash {
	return [2]storage.Hash{e.first.Signature, e.second.Signature}
}

// Lookup returns the node in a directory whose name folds like name, or Absent.
// The size and hash of a directory are those of the first parent.
func (e *Editor) Lookup(ctx context.Context, dir NodeID, name string) (Node, error) {
	listing, edited := e.listings[dir]
	if !edited {
		return e.tree.Lookup(ctx, dir, name)
	}
	if id, ok := listing[NameHash(name)]; ok {
		return e.tree.Node(ctx, id)
	}
	return Absent(), nil
}

// Children returns the nodes that a directory holds now, in no particular order.
func (e *Editor) Children(ctx context.Context, dir NodeID) (nodes []Node, err error) {
	listing, edited := e.listings[dir]
	if !edited {
		return e.tree.Children(ctx, dir)
	}
	for _, id := range listing {
		node, err := e.tree.Node(ctx, id)
		if err != nil {
			return nil, err
		}
		nodes = append(nodes, node)
	}
	return nodes, nil
}

// Names is Children for the names alone.
func (e *Editor) Names(ctx context.Context, dir NodeID) (names []string, err error) {
	if _, edited := e.listings[dir]; !edited {
		return e.tree.Names(ctx, dir)
	}
	nodes, err := e.Children(ctx, dir)
	for _, node := range nodes {
		names = append(names, node.Name)
	}
	return names, err
}

// Add puts a new node in a directory. Of a directory's entry only the type counts.
func (e *Editor) Add(ctx context.Context, dir NodeID, name string, entry Entry) (NodeID, error) {
	if err := e.checkPlace(ctx, NoNode, dir, name); err != nil {
		return NoNode, err
	}
	id, err := e.allocate(ctx, dir, entry.Type == Directory)
	if err != nil {
		return NoNode, err
	}
	e.added[id] = true
	r, err := e.change(ctx, id)
	if err != nil {
		return NoNode, err
	}
	if r.setEntry(entry); entry.Type == Directory {
		e.listings[id], e.stale[id] = map[uint64]NodeID{}, true
	}
	return id, e.attach(ctx, id, dir, name)
}

// Set gives a file or link a new entry of the same type.
func (e *Editor) Set(ctx context.Context, id NodeID, entry Entry) error {
	r, err := e.tree.record(ctx, id)
	if err != nil || r.entry() == entry {
		return err
	}
	if entry.Type == Directory || entry.Type != r.entry().Type {
		return fmt.Errorf("node %d cannot change its type; remove it and add another", id)
	}
	if r, err = e.change(ctx, id); err != nil {
		return err
	}
	r.setEntry(entry)
	e.stale[r.parent()] = true
	return nil
}

// Remove takes a node, and all that is then below it, out of the tree. Until the
// tree is written, Move can put any of them back.
func (e *Editor) Remove(ctx context.Context, id NodeID) error {
	if id == Root {
		return errors.New("the root directory cannot be removed or moved")
	}
	if e.removed[id] {
		return nil
	}
	r, err := e.tree.record(ctx, id)
	if err != nil {
		return err
	}
	listing, err := e.listing(ctx, r.parent())
	if err != nil {
		return err
	}
	delete(listing, r.nameHash())
	e.removed[id] = true
	return nil
}

// Move gives a node a new place. It keeps its id, and so its history.
func (e *Editor) Move(ctx context.Context, id, dir NodeID, name string) error {
	if err := e.checkPlace(ctx, id, dir, name); err != nil {
		return err
	}
	if err := e.Remove(ctx, id); err != nil {
		return err
	}
	delete(e.removed, id)
	return e.attach(ctx, id, dir, name)
}

// SetFileMetadata attaches metadata to a node, replacing what it had.
func (e *Editor) SetFileMetadata(ctx context.Context, id NodeID, m metadata.Metadata) error {
	hash, err := m.Store(ctx, e.tree.store)
	if err != nil {
		return err
	}
	e.described[id] = true
	return e.updateHistory(ctx, id, func(r *historyRecord) { copy(r[:], hash[:]) })
}

// checkPlace says why node id, or a new node, cannot have a name in a directory.
func (e *Editor) checkPlace(ctx context.Context, id, dir NodeID, name string) error {
	if err := CheckName(name); err != nil {
		return err
	}
	for above, depth := dir, 1; above != Root; depth++ {
		r, err := e.tree.record(ctx, above)
		switch {
		case err != nil:
			return err
		case above == id || !r.isDirectory():
			return fmt.Errorf("%q cannot go inside itself or inside a file", name)
		case depth >= MaxDepth:
			return errTooDeep
		}
		if e.removed[above] {
			break // Its parent field is out of date.
		}
		above = r.parent()
	}
	listing, err := e.listing(ctx, dir)
	if holder, taken := listing[NameHash(name)]; taken && holder != id {
		return fmt.Errorf("%q: %w", name, ErrNameTaken)
	}
	return err
}

func (e *Editor) attach(ctx context.Context, id, dir NodeID, name string) error {
	r, err := e.change(ctx, id)
	if err != nil {
		return err
	}
	names, err := e.writableNames(ctx, id.block())
	if err != nil {
		return err
	}
	if string(r.name(*names)) != name {
		r.setName(len(*names), len(name))
		*names = append(*names, name...)
	}
	r.setNameHash(NameHash(name))
	r.setParent(dir)
	e.listings[dir][r.nameHash()] = id
	return nil
}

// listing returns the children of a directory, for changing.
func (e *Editor) listing(ctx context.Context, dir NodeID) (map[uint64]NodeID, error) {
	if listing, ok := e.listings[dir]; ok {
		return listing, nil
	}
	children, err := e.tree.children(ctx, nil, dir)
	if err != nil {
		return nil, err
	}
	listing := indexChildren(children)
	if len(listing) < len(children) {
		return nil, storage.Corruptf("directory node %d holds names that differ only in case", dir)
	}
	e.listings[dir], e.stale[dir] = listing, true
	return listing, nil
}

// change returns the record of a node that is about to change, for writing.
func (e *Editor) change(ctx context.Context, id NodeID) (*record, error) {
	e.changed[id] = true
	return e.writable(ctx, id)
}

func (e *Editor) writable(ctx context.Context, id NodeID) (*record, error) {
	block, err := e.writableBlock(ctx, id.block())
	if err != nil {
		return nil, err
	}
	return block.record(id.slot()), nil
}

func (e *Editor) writableBlock(ctx context.Context, number int) (*nodeBlock, error) {
	block, err := e.tree.block(ctx, number)
	if err != nil || e.ownBlocks[number] {
		return block, err
	}
	block = (*nodeBlock)(slices.Clone(block[:]))
	block.set(headerFlags, 0)
	e.tree.blocks[number].nodes, e.ownBlocks[number] = block, true
	return block, nil
}

func (e *Editor) writableNames(ctx context.Context, number int) (*[]byte, error) {
	names, err := e.tree.names(ctx, number)
	if err != nil {
		return nil, err
	}
	if !e.ownNames[number] {
		e.tree.blocks[number].names, e.ownNames[number] = slices.Clip(names), true
	}
	return &e.tree.blocks[number].names, nil
}

// updateHistory changes a node's history record, copying its block only if that makes a difference.
func (e *Editor) updateHistory(ctx context.Context, id NodeID, update func(*historyRecord)) error {
	block, err := e.tree.historyBlock(ctx, id.block())
	if err != nil {
		return err
	}
	updated := *block.record(id.slot())
	if update(&updated); updated == *block.record(id.slot()) {
		return nil
	}
	if !e.ownHistory[id.block()] {
		block = (*historyBlock)(slices.Clone(block[:]))
		e.tree.history.blocks[id.block()], e.ownHistory[id.block()] = block, true
	}
	*block.record(id.slot()) = updated
	return nil
}

// tidy brings a parent that other writers left in an unusual state to the usual one.
func (e *Editor) tidy(ctx context.Context) error {
	if e.tree.staleNameHashes {
		for number := range e.tree.blocks {
			if _, err := e.writableBlock(ctx, number); err != nil {
				return err
			}
		}
		return e.settle(ctx, Root, 0)
	}
	m, err := e.first.Metadata(ctx)
	if err != nil || !m.Has(KeyServerMerge) {
		return err
	}
	return e.settle(ctx, Root, 0)
}

// settle clears the staging flags below a directory, drops the nodes that they
// mark as deleted, and has the directories on the way hashed again.
func (e *Editor) settle(ctx context.Context, dir NodeID, depth int) error {
	chained, err := e.tree.chain(ctx, nil, dir)
	if err != nil || len(chained) == 0 {
		return err
	}
	if depth >= MaxDepth {
		return errTooDeep
	}
	e.stale[dir] = true
	for _, c := range chained {
		switch {
		case c.isDeleted():
			_, err = e.listing(ctx, dir)
			e.removed[c.id] = true
		case c.flags()&pendingFlags != 0 || e.tree.staleNameHashes:
			var r *record
			if r, err = e.writable(ctx, c.id); err == nil {
				r.setFlags(r.flags() &^ pendingFlags)
				err = e.settle(ctx, c.id, depth+1)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func sortedKeys[K interface{ ~int | ~uint32 }, V any](m map[K]V) []K {
	return slices.Sorted(maps.Keys(m))
}
