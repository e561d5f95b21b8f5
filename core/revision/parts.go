package revision

import (
	"context"
	"math"
	"slices"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Parts selects among the things that a revision is made of.
type Parts uint8

// The parts of a revision.
const (
	// HeaderParts are the state, the metadata and the content that the metadata names.
	HeaderParts Parts = 1 << iota
	// TreeParts are the tree record, the node blocks with their names, and the link list.
	TreeParts
	// HistoryParts are the delta, the history blocks and the files' metadata.
	HistoryParts
	// FileParts are the contents of files.
	FileParts
	// NoDigested asks a remote to leave out the files that package digest lists.
	NoDigested

	AllParts = HeaderParts | TreeParts | HistoryParts | FileParts
)

// Part is some content that a revision has and its first parent has not.
type Part struct {
	Kind Parts
	storage.Address
	// Previous is what the first parent has in its place, if anything.
	Previous storage.Address
	// Size and Path are set for a file.
	Size uint64
	Path string
}

// Parts calls visit for what the revision adds to its first parent. Each part is
// visited before it is read, and the state last.
func (r *Revision) Parts(ctx context.Context, wanted Parts, visit func(Part) error) error {
	w := &partWalk{ctx: ctx, store: r.store, wanted: wanted, visit: visit}
	w.structure(HeaderParts, r.MetadataHash, storage.Hash{})
	if wanted&^HeaderParts != 0 {
		w.do(func() error { return w.tree(r) })
	}
	if wanted&HeaderParts != 0 {
		w.do(func() error { return w.namedBy(HeaderParts, r.MetadataHash) })
	}
	w.structure(HeaderParts, r.Signature, storage.Hash{})
	return w.err
}

// Pins returns the revisions that the revision's links name, each under its repository's id.
func (r *Revision) Pins(ctx context.Context) (pins []storage.Address, err error) {
	links, err := r.readLinks(ctx)
	for _, entry := range links {
		pins = append(pins, storage.Address{Hash: storage.Hash(entry[32:]), Context: storage.ID(entry[:])})
	}
	return pins, err
}

// partWalk keeps the first error, after which it does nothing.
type partWalk struct {
	ctx    context.Context
	store  storage.Immutable
	wanted Parts
	visit  func(Part) error
	err    error
}

func (w *partWalk) do(step func() error) {
	if w.err != nil {
		return
	}
	if err := step(); w.err == nil {
		w.err = err
	}
}

func (w *partWalk) add(part Part) {
	if w.wanted&part.Kind != 0 && !part.Hash.IsZero() && part.Address != part.Previous {
		w.do(func() error { return w.visit(part) })
	}
}

func (w *partWalk) structure(kind Parts, hash, previous storage.Hash) {
	w.add(Part{Kind: kind, Address: storage.Address{Hash: hash}, Previous: storage.Address{Hash: previous}})
}

// namedBy visits the content that a metadata blob names.
func (w *partWalk) namedBy(kind Parts, hash storage.Hash) error {
	m, err := metadata.Load(w.ctx, w.store, hash)
	for _, address := range m.Addresses() {
		w.add(Part{Kind: kind, Address: address})
	}
	return err
}

// blocks visits the blocks in which two lists differ, and returns their numbers.
func (w *partWalk) blocks(kind Parts, list, previous blockList) (changed []int) {
	for number := range len(list) / hashSize {
		if list.hash(number) != previous.hash(number) {
			w.structure(kind, list.hash(number), previous.hash(number))
			changed = append(changed, number)
		}
	}
	return changed
}

func (w *partWalk) tree(r *Revision) error {
	first, err := Load(w.ctx, r.store, r.Parents[0])
	if err != nil {
		return err
	}
	w.structure(TreeParts, r.TreeHash, first.TreeHash)
	w.structure(TreeParts, r.links, first.links)
	tree, err := r.Tree(w.ctx)
	if err != nil {
		return err
	}
	parent, err := first.Tree(w.ctx)
	if err != nil {
		return err
	}
	w.structure(TreeParts, tree.nodes, parent.nodes)
	for _, number := range w.blocks(TreeParts, tree.nodeList, parent.nodeList) {
		w.do(func() error { return w.names(tree, parent, number) })
	}
	if w.wanted&HistoryParts != 0 {
		w.do(func() error { return w.history(tree, parent) })
	}
	if w.wanted&FileParts != 0 {
		w.do(func() error { return w.files(tree, parent) })
	}
	return nil
}

func (w *partWalk) names(tree, parent *Tree, number int) error {
	block, err := tree.blockOrEmpty(w.ctx, number)
	if err != nil {
		return err
	}
	previous, err := parent.blockOrEmpty(w.ctx, number)
	if err == nil {
		w.structure(TreeParts, block.nameTable(), previous.nameTable())
	}
	return err
}

func (w *partWalk) history(tree, parent *Tree) error {
	w.structure(HistoryParts, tree.delta, parent.delta)
	w.structure(HistoryParts, tree.histories, parent.histories)
	list, err := tree.historyList(w.ctx)
	if err != nil {
		return err
	}
	previous, err := parent.historyList(w.ctx)
	if err != nil {
		return err
	}
	w.blocks(HistoryParts, list, previous)
	return tree.newFileMetadata(w.ctx, parent, func(hash storage.Hash) error {
		w.structure(HistoryParts, hash, storage.Hash{})
		return w.namedBy(HistoryParts, hash)
	})
}

func (w *partWalk) files(tree, parent *Tree) error {
	comparison, err := Compare(w.ctx, parent, tree)
	if err != nil {
		return err
	}
	return comparison.Walk(w.ctx, func(path string, change Change) error {
		if change.New.Type == File {
			part := Part{Kind: FileParts, Address: change.New.Address, Size: change.New.Size, Path: path}
			if change.Old.Type == File {
				part.Previous = change.Old.Address
			}
			w.add(part)
		}
		return w.err
	})
}

// ReadStructures reads the parts of the revision's tree and file history that a store which
// fetches on demand does not have, so that a child can then be made without fetching.
func (r *Revision) ReadStructures(ctx context.Context, has func(storage.Address) bool) error {
	tree, err := r.Tree(ctx)
	if err != nil {
		return err
	}
	history, err := tree.historyList(ctx)
	hashes := []storage.Hash{tree.delta, r.links}
	for number := range tree.blocks {
		hashes = append(hashes, history.hash(number), tree.nodeList.hash(number))
	}
	read := func(hashes []storage.Hash) {
		hashes = slices.DeleteFunc(hashes, func(hash storage.Hash) bool { return hash.IsZero() || has(storage.Address{Hash: hash}) })
		for _, hash := range hashes {
			storage.Prefetch(ctx, r.store, storage.Address{Hash: hash})
		}
		for _, hash := range hashes {
			if err == nil {
				_, err = storage.ReadAll(ctx, r.store, storage.Address{Hash: hash}, math.MaxInt32)
			}
		}
	}
	var fresh []int
	for number := range tree.blocks {
		if !has(storage.Address{Hash: tree.nodeList.hash(number)}) {
			fresh = append(fresh, number)
		}
	}
	read(hashes)
	var names []storage.Hash
	for _, number := range fresh {
		if block, failure := tree.block(ctx, number); failure == nil {
			names = append(names, block.nameTable())
		}
	}
	read(names)
	return err
}
