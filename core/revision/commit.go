package revision

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Commit stores the revision. It is durable once the store is flushed.
func (e *Editor) Commit(ctx context.Context, m metadata.Metadata) (r *Revision, err error) {
	r = &Revision{
		Number:  max(e.first.Number, e.second.Number) + 1,
		Parents: e.Parents(),
		format:  stateFormat, store: e.tree.store,
	}
	if r.TreeHash, err = e.WriteTree(ctx); err != nil {
		return nil, err
	}
	if r.links, err = e.writeLinks(ctx); err != nil {
		return nil, err
	}
	if r.MetadataHash, err = m.Store(ctx, r.store); err != nil {
		return nil, err
	}
	return r, r.write(ctx)
}

// WriteTree ends the editing, stores the tree and returns its hash. Only callers
// whose metadata depends on that hash need call it before Commit.
func (e *Editor) WriteTree(ctx context.Context) (storage.Hash, error) {
	if !e.written.IsZero() {
		return e.written, nil
	}
	for _, dir := range sortedKeys(e.listings) {
		if err := e.relink(ctx, dir); err != nil {
			return storage.Hash{}, err
		}
	}
	e.tree.searches, e.tree.indexes = nil, nil
	deleted, err := e.releaseRemoved(ctx)
	if err != nil {
		return storage.Hash{}, err
	}
	if err := e.rehashStale(ctx); err != nil {
		return storage.Hash{}, err
	}
	delta, err := e.describeChanges(ctx)
	if err != nil {
		return storage.Hash{}, err
	}
	delta = append(delta, deleted...)
	if err := e.recordHistory(ctx, delta); err != nil {
		return storage.Hash{}, err
	}
	e.written, err = e.store(ctx, delta)
	return e.written, err
}

func byNameHash(a, b child) int { return cmp.Compare(a.nameHash(), b.nameHash()) }

// relink makes a directory's chain match its listing. Chains are kept in the
// order that hashing needs. One that another writer left in a different order
// stays in it, because sorting it would rewrite all its blocks.
func (e *Editor) relink(ctx context.Context, dir NodeID) error {
	listing := e.listings[dir]
	children := make([]child, 0, len(listing))
	if !e.added[dir] {
		before, err := e.base.chain(ctx, children, dir)
		if err != nil {
			return err
		}
		children = slices.DeleteFunc(before, func(c child) bool { return listing[c.nameHash()] != c.id })
	}
	sorted := slices.IsSortedFunc(children, byNameHash)
	for _, c := range children {
		delete(listing, c.nameHash())
	}
	var fresh []child
	for _, id := range listing {
		r, err := e.tree.record(ctx, id)
		if err != nil {
			return err
		}
		fresh = append(fresh, child{id, r})
	}
	slices.SortFunc(fresh, byNameHash)

	// Link from the back, taking the larger name hash of the two lists.
	next := Root
	for len(children)+len(fresh) > 0 {
		from := &children
		if len(children) == 0 || sorted && len(fresh) > 0 && byNameHash(fresh[len(fresh)-1], children[len(children)-1]) > 0 {
			from = &fresh
		}
		c := (*from)[len(*from)-1]
		*from = (*from)[:len(*from)-1]
		if c.sibling() != next {
			r, err := e.writable(ctx, c.id)
			if err != nil {
				return err
			}
			r.setSibling(next)
		}
		next = c.id
	}
	r, err := e.tree.record(ctx, dir)
	if err == nil && r.child() != next {
		if r, err = e.writable(ctx, dir); err == nil {
			r.setChild(next)
		}
	}
	return err
}

// descendants appends a node and all that is below it to ids, level by level.
func (e *Editor) descendants(ctx context.Context, ids []NodeID, top NodeID) ([]NodeID, error) {
	ids = append(ids, top)
	for i := len(ids) - 1; i < len(ids); i++ {
		children, err := e.tree.chain(ctx, nil, ids[i])
		if err != nil {
			return nil, err
		}
		for _, c := range children {
			ids = append(ids, c.id)
		}
	}
	return ids, nil
}

// releaseRemoved frees the slots of removed nodes, and returns their delta entries.
func (e *Editor) releaseRemoved(ctx context.Context) (delta []DeltaEntry, err error) {
	var gone []NodeID
	for _, id := range sortedKeys(e.removed) {
		if gone, err = e.descendants(ctx, gone, id); err != nil {
			return nil, err
		}
	}
	for _, id := range gone {
		if err := e.release(ctx, id); err != nil {
			return nil, err
		}
		if !e.added[id] {
			delta = append(delta, DeltaEntry{Node: id, Action: Deleted})
		}
		delete(e.changed, id)
		delete(e.stale, id)
	}
	return delta, nil
}

// rehashStale computes the hash and size of each stale directory and those above it.
func (e *Editor) rehashStale(ctx context.Context) error {
	depths := map[NodeID]int{}
	var measure func(dir NodeID) (int, error)
	measure = func(dir NodeID) (int, error) {
		if depth, known := depths[dir]; known || dir == Root {
			depths[dir] = depth
			return depth, nil
		}
		r, err := e.tree.record(ctx, dir)
		if err != nil {
			return 0, err
		}
		above, err := measure(r.parent())
		depths[dir] = above + 1
		return above + 1, err
	}
	for dir := range e.stale {
		if _, err := measure(dir); err != nil {
			return err
		}
	}
	dirs := sortedKeys(depths)
	slices.SortStableFunc(dirs, func(a, b NodeID) int { return depths[b] - depths[a] })
	for _, dir := range dirs {
		if err := e.rehash(ctx, dir); err != nil {
			return err
		}
	}
	return nil
}

const directoryRecordSize = 72

var hashBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (e *Editor) rehash(ctx context.Context, dir NodeID) error {
	children, input := childBuffers.Get().(*[]child), hashBuffers.Get().(*[]byte)
	defer releaseChildren(children)
	defer hashBuffers.Put(input)
	var err error
	if *children, err = e.tree.children(ctx, *children, dir); err != nil {
		return err
	}
	if !slices.IsSortedFunc(*children, byNameHash) {
		slices.SortFunc(*children, byNameHash)
	}
	length := len(*children) * directoryRecordSize
	*input = slices.Grow((*input)[:0], length)[:length]
	var total Entry
	for i, c := range *children {
		out := (*[directoryRecordSize]byte)((*input)[i*directoryRecordSize:])
		le.PutUint64(out[0:], c.nameHash())
		le.PutUint32(out[8:], uint32(le.Uint16(c.record[2:])))
		*(*[storage.AddressSize]byte)(out[12:]) = [storage.AddressSize]byte(c.record[48:])
		le.PutUint32(out[60:], 0)
		le.PutUint64(out[64:], c.size())
		total.Size += c.size()
	}
	total.Address.Hash = storage.Sum(*input)
	if dir == Root {
		e.tree.rootSize, e.tree.rootHash = total.Size, total.Address.Hash
		return nil
	}
	r, err := e.writable(ctx, dir)
	if err == nil {
		r.setEntry(total)
	}
	return err
}

// store writes the changed blocks and the records that list them.
func (e *Editor) store(ctx context.Context, delta []DeltaEntry) (hash storage.Hash, err error) {
	t := e.tree
	for _, number := range sortedKeys(e.ownNames) {
		loaded := &t.blocks[number]
		loaded.names = compactNames(loaded.nodes, loaded.names)
		if hash, err = writeStructure(ctx, t.store, loaded.names, loaded.nodes.nameTable()); err != nil {
			return hash, err
		}
		loaded.nodes.setNameTable(hash)
	}
	t.nodes, err = e.storeBlocks(ctx, t.nodes, t.nodeList, e.ownBlocks, func(number int) []byte { return t.blocks[number].nodes[:] })
	if err != nil {
		return hash, err
	}
	t.histories, err = e.storeBlocks(ctx, t.histories, t.history.list, e.ownHistory, func(number int) []byte { return t.history.blocks[number][:] })
	if err != nil {
		return hash, err
	}
	if t.delta, err = writeStructure(ctx, t.store, encodeDelta(delta), storage.Hash{}); err != nil {
		return hash, err
	}
	t.blockCount, t.deltaCount = uint32(len(t.blocks)), uint32(len(delta))
	return writeStructure(ctx, t.store, t.encode(), storage.Hash{})
}

// storeBlocks writes the changed blocks of a list, and returns the hash of the new list.
func (e *Editor) storeBlocks(ctx context.Context, oldHash storage.Hash, old blockList, changed map[int]bool, block func(int) []byte) (storage.Hash, error) {
	if len(changed) == 0 {
		return oldHash, nil
	}
	list := make([]byte, len(e.tree.blocks)*hashSize)
	copy(list, old)
	for _, number := range sortedKeys(changed) {
		hash, err := writeBlock(ctx, e.tree.store, block(number), old.hash(number))
		if err != nil {
			return storage.Hash{}, err
		}
		copy(list[number*hashSize:], hash[:])
	}
	return writeStructure(ctx, e.tree.store, list, oldHash)
}
