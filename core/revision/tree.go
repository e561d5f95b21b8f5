package revision

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/lorebridge/lorebridge/core/storage"
)

// MaxDepth is the deepest that directories may nest.
const MaxDepth = 4096

const (
	treeRecordSize = 288
	treeMagic      = 0x3C71BF05
	treeFormat     = 1
	maxBlocks      = 1_000_000
	hashSize       = len(storage.Hash{})

	// indexAfter is how many names a directory is searched for before it is indexed.
	indexAfter = 8
)

// Tree is the files and directories of a revision. It fetches blocks as they are
// needed and keeps them, and is not safe for concurrent use.
type Tree struct {
	store storage.Immutable
	treeRecord
	nodeList blockList
	blocks   []loadedBlock
	history  historyBlocks
	// staleNameHashes is set in the first state format, which did not fold names.
	staleNameHashes bool
	searches        map[NodeID]int
	indexes         map[NodeID]map[uint64]NodeID
	// links is the revision's link list.
	links storage.Hash
	// union is nil unless other trees are mounted in this one.
	union *union
}

type treeRecord struct {
	blockCount, deltaCount, firstFreeBlock uint32
	rootSize                               uint64
	rootHash, nodes, histories, delta      storage.Hash
}

type loadedBlock struct {
	nodes    *nodeBlock
	names    []byte
	hasNames bool
}

// blockList is an array of block hashes in its stored form.
type blockList []byte

func (l blockList) hash(block int) storage.Hash {
	if block >= len(l)/hashSize {
		return storage.Hash{}
	}
	return storage.Hash(l[block*hashSize:])
}

// Tree opens the revision's tree.
func (r *Revision) Tree(ctx context.Context) (*Tree, error) {
	t := &Tree{store: r.store, staleNameHashes: r.format == 1, links: r.links}
	t.treeRecord = treeRecord{blockCount: 1, rootHash: storage.Sum(nil)}
	if !r.TreeHash.IsZero() {
		data, err := readFixed(ctx, r.store, r.TreeHash, treeRecordSize, "tree")
		if err != nil {
			return nil, err
		}
		if err := t.decode(r.TreeHash, data); err != nil {
			return nil, err
		}
		if t.nodeList, err = readArray(ctx, r.store, t.nodes, hashSize, maxBlocks); err != nil {
			return nil, err
		}
	}
	// Hashes beyond the block count name nothing, and must not pass for unchanged blocks.
	t.nodeList = t.nodeList[:min(len(t.nodeList), int(t.blockCount)*hashSize)]
	t.blocks = make([]loadedBlock, t.blockCount)
	return t, nil
}

// Prefetch tells the store that the whole tree is about to be read.
func (t *Tree) Prefetch(ctx context.Context) {
	if t.union != nil {
		for _, p := range t.union.parts {
			p.tree.Prefetch(ctx)
		}
		return
	}
	for number := range t.blocks {
		storage.Prefetch(ctx, t.store, storage.Address{Hash: t.nodeList.hash(number)})
	}
	for number := range t.blocks {
		if block, err := t.block(ctx, number); err == nil {
			storage.Prefetch(ctx, t.store, storage.Address{Hash: block.nameTable()})
		}
	}
}

func (t *treeRecord) decode(hash storage.Hash, data []byte) error {
	*t = treeRecord{
		blockCount: le.Uint32(data[12:]), deltaCount: le.Uint32(data[16:]), firstFreeBlock: le.Uint32(data[20:]),
		rootSize: le.Uint64(data[24:]), rootHash: storage.Hash(data[32:]),
		nodes: storage.Hash(data[64:]), histories: storage.Hash(data[128:]), delta: storage.Hash(data[160:]),
	}
	if le.Uint32(data) != treeMagic || t.blockCount == 0 || t.blockCount > maxBlocks {
		return storage.Corruptf("%s is not a valid tree", hash)
	}
	if format := le.Uint32(data[4:]); format != treeFormat {
		return fmt.Errorf("%w: tree %s has format %d; upgrade Lorebridge", storage.ErrUnsupported, hash, format)
	}
	return nil
}

func (t *treeRecord) encode() []byte {
	data := make([]byte, 0, treeRecordSize)
	for _, field := range []uint32{treeMagic, treeFormat, 0, t.blockCount, t.deltaCount, t.firstFreeBlock} {
		data = le.AppendUint32(data, field)
	}
	data = le.AppendUint64(data, t.rootSize)
	for _, hash := range []storage.Hash{t.rootHash, t.nodes, {}, t.histories, t.delta} {
		data = append(data, hash[:]...)
	}
	return data[:treeRecordSize]
}

func (t *Tree) block(ctx context.Context, number int) (*nodeBlock, error) {
	if number >= len(t.blocks) {
		return nil, storage.Corruptf("a tree of %d blocks refers to block %d", len(t.blocks), number)
	}
	loaded := &t.blocks[number]
	if loaded.nodes != nil {
		return loaded.nodes, nil
	}
	hash := t.nodeList.hash(number)
	if hash.IsZero() {
		loaded.nodes = newNodeBlock(number)
		return loaded.nodes, nil
	}
	data, err := readFixed(ctx, t.store, hash, nodeBlockSize, "node block")
	if err != nil {
		return nil, err
	}
	block := (*nodeBlock)(data)
	if version := block.get(headerVersion); version > 1 {
		return nil, fmt.Errorf("%w: node block %s has version %d; upgrade Lorebridge", storage.ErrUnsupported, hash, version)
	}
	if t.staleNameHashes {
		if block, err = t.withFoldedNames(ctx, block); err != nil {
			return nil, err
		}
	}
	loaded.nodes = block
	return block, nil
}

func (t *Tree) withFoldedNames(ctx context.Context, stored *nodeBlock) (*nodeBlock, error) {
	names, err := readArray(ctx, t.store, stored.nameTable(), 1, maxNameTable)
	block := *stored
	for slot := range block.handedOut() {
		if name := block.record(slot).name(names); len(name) > 0 {
			block.record(slot).setNameHash(NameHash(string(name)))
		}
	}
	return &block, err
}

func (t *Tree) names(ctx context.Context, number int) ([]byte, error) {
	block, err := t.block(ctx, number)
	if err != nil {
		return nil, err
	}
	loaded := &t.blocks[number]
	if !loaded.hasNames {
		if loaded.names, err = readArray(ctx, t.store, block.nameTable(), 1, maxNameTable); err != nil {
			return nil, err
		}
		loaded.hasNames = true
	}
	return loaded.names, nil
}

func (t *Tree) record(ctx context.Context, id NodeID) (*record, error) {
	block, err := t.block(ctx, id.block())
	if err != nil {
		return nil, err
	}
	return block.record(id.slot()), nil
}

// child is a node as it is met in its directory's chain.
type child struct {
	id NodeID
	*record
}

// follow visits the nodes that are chained in a directory, deleted ones too, until visit returns false.
func (t *Tree) follow(ctx context.Context, dir NodeID, visit func(child) bool) error {
	if dir == NoNode {
		return nil
	}
	r, err := t.record(ctx, dir)
	if err != nil || !r.isDirectory() {
		return err
	}
	// A loop is found by coming back to the node that was met at the last power of two.
	var landmark NodeID
	for id, steps := r.child(), 1; !id.isEnd(); id, steps = r.sibling(), steps+1 {
		if number := id.block(); number < len(t.blocks) && t.blocks[number].nodes != nil {
			r = t.blocks[number].nodes.record(id.slot())
		} else if r, err = t.record(ctx, id); err != nil {
			return err
		}
		if r.parent() != dir || id == landmark {
			return storage.Corruptf("the entries of directory node %d loop, or stray to node %d", dir, id)
		}
		if steps&(steps-1) == 0 {
			landmark = id
		}
		if !visit(child{id, r}) {
			break
		}
	}
	return nil
}

// chain appends the nodes that follow visits to dst.
func (t *Tree) chain(ctx context.Context, dst []child, dir NodeID) ([]child, error) {
	err := t.follow(ctx, dir, func(c child) bool {
		dst = append(dst, c)
		return true
	})
	return dst, err
}

// children returns the live nodes of a directory in buffer's memory.
func (t *Tree) children(ctx context.Context, buffer []child, dir NodeID) ([]child, error) {
	live := buffer[:0]
	err := t.follow(ctx, dir, func(c child) bool {
		if !c.isDeleted() {
			live = append(live, c)
		}
		return true
	})
	return live, err
}

// Node returns the node with an id, which must come from this tree or its delta.
func (t *Tree) Node(ctx context.Context, id NodeID) (Node, error) {
	if t.union != nil {
		return t.union.node(ctx, id)
	}
	if id == Root {
		return Node{ID: Root, Parent: NoNode, Entry: Entry{Size: t.rootSize, Address: storage.Address{Hash: t.rootHash}}}, nil
	}
	names, err := t.names(ctx, id.block())
	if err != nil {
		return Absent(), err
	}
	r := t.blocks[id.block()].nodes.record(id.slot())
	name := string(r.name(names))
	if problem := readProblem(name); problem != "" {
		return Absent(), storage.Corruptf("the name %q of node %d %s", name, id, problem)
	}
	return Node{ID: id, Parent: r.parent(), Name: name, Entry: r.entry()}, nil
}

// Chaining is how a node is stored among the others. Only tools that show the format need it.
type Chaining struct {
	Child, Sibling NodeID
	Flags          uint16
}

// Chaining returns that of a node.
func (t *Tree) Chaining(ctx context.Context, id NodeID) (Chaining, error) {
	r, err := t.record(ctx, id)
	if err != nil {
		return Chaining{}, err
	}
	return Chaining{r.child(), r.sibling(), r.flags()}, nil
}

// Children returns the nodes in a directory, in no particular order.
func (t *Tree) Children(ctx context.Context, dir NodeID) ([]Node, error) {
	if t.union != nil {
		return t.union.children(ctx, dir)
	}
	buffer := childBuffers.Get().(*[]child)
	defer releaseChildren(buffer)
	var err error
	if *buffer, err = t.children(ctx, *buffer, dir); err != nil {
		return nil, err
	}
	nodes := make([]Node, len(*buffer))
	for i, c := range *buffer {
		if nodes[i], err = t.Node(ctx, c.id); err != nil {
			return nil, err
		}
	}
	return nodes, nil
}

// Names returns the names in a directory, in no particular order.
func (t *Tree) Names(ctx context.Context, dir NodeID) ([]string, error) {
	nodes, err := t.Children(ctx, dir)
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = node.Name
	}
	return names, err
}

// Lookup returns the node in a directory whose name folds like name, or Absent.
func (t *Tree) Lookup(ctx context.Context, dir NodeID, name string) (Node, error) {
	if t.union != nil {
		return t.union.lookup(ctx, dir, name)
	}
	id, err := t.find(ctx, dir, NameHash(name))
	if err != nil || id == NoNode {
		return Absent(), err
	}
	return t.Node(ctx, id)
}

func (t *Tree) find(ctx context.Context, dir NodeID, nameHash uint64) (NodeID, error) {
	if t.searches == nil {
		t.searches, t.indexes = map[NodeID]int{}, map[NodeID]map[uint64]NodeID{}
	}
	if t.searches[dir]++; t.searches[dir] <= indexAfter {
		found := NoNode
		err := t.follow(ctx, dir, func(c child) bool {
			if c.nameHash() == nameHash && !c.isDeleted() {
				found = c.id
			}
			return found == NoNode
		})
		return found, err
	}
	if t.indexes[dir] == nil {
		children, err := t.children(ctx, nil, dir)
		if err != nil {
			return NoNode, err
		}
		t.indexes[dir] = indexChildren(children)
	}
	if id, ok := t.indexes[dir][nameHash]; ok {
		return id, nil
	}
	return NoNode, nil
}

// indexChildren maps name hashes to nodes. Of two that clash the first wins, as in Lore.
func indexChildren(children []child) map[uint64]NodeID {
	index := make(map[uint64]NodeID, len(children))
	for _, c := range slices.Backward(children) {
		index[c.nameHash()] = c.id
	}
	return index
}

// Find returns the node at a slash-separated path, or Absent. The empty path is the root.
func (t *Tree) Find(ctx context.Context, path string) (Node, error) {
	node, err := t.Node(ctx, Root)
	for name := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '/' }) {
		if node, err = t.Lookup(ctx, node.AsDirectory(), name); err != nil {
			break
		}
	}
	return node, err
}

// Path returns the slash-separated path of a node.
func (t *Tree) Path(ctx context.Context, id NodeID) (string, error) {
	var names []string
	for id != Root {
		node, err := t.Node(ctx, id)
		if err != nil {
			return "", err
		}
		if names, id = append(names, node.Name), node.Parent; len(names) > MaxDepth {
			return "", errTooDeep
		}
	}
	slices.Reverse(names)
	return strings.Join(names, "/"), nil
}

// JoinPath returns the path of a name in the directory at dir.
func JoinPath(dir, name string) string {
	if dir == "" {
		return name
	}
	return dir + "/" + name
}

var errTooDeep = fmt.Errorf("directories are nested more than %d deep", MaxDepth)

var childBuffers = sync.Pool{New: func() any { return new([]child) }}

// releaseChildren returns a buffer without keeping its blocks alive.
func releaseChildren(buffer *[]child) {
	clear(*buffer)
	childBuffers.Put(buffer)
}
