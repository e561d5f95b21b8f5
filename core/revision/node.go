package revision

import "github.com/lorebridge/lorebridge/core/storage"

// NodeID names a node within a tree.
type NodeID uint32

const (
	// Root is the top directory of every tree.
	Root NodeID = 0
	// NoNode stands for an absent node. As a directory it is empty.
	NoNode NodeID = 0xFFFFFFFF
)

// NodeType tells directories, files and links to other repositories apart.
type NodeType uint8

// The types of node.
const (
	Directory NodeType = iota
	File
	Link
)

// ModeExecutable is the only mode bit that Lore defines.
const ModeExecutable = 1

// Entry is what a tree holds under a name.
type Entry struct {
	Type NodeType
	Mode uint16
	// Size is a file's length, or the sum of those in a directory.
	Size uint64
	// Address is a file's content under its file id, a directory's hash, or a
	// link's revision under its repository's id.
	Address storage.Address
	// Target is the directory that a link mounts.
	Target NodeID
}

// Node is an entry in its place.
type Node struct {
	ID, Parent NodeID
	Name       string
	Entry
	// Repository holds the node's content. It is zero unless the node came through a Mount.
	Repository storage.ID
}

// Exists reports whether n is a node rather than the absence of one.
func (n Node) Exists() bool { return n.ID != NoNode }

// IsDirectory reports whether n exists and is a directory.
func (n Node) IsDirectory() bool { return n.Exists() && n.Type == Directory }

// AsDirectory returns the id under which n's children are found: NoNode unless it is a directory.
func (n Node) AsDirectory() NodeID {
	if n.IsDirectory() {
		return n.ID
	}
	return NoNode
}

// Absent returns the absence of a node.
func Absent() Node { return Node{ID: NoNode, Parent: NoNode} }

const (
	slotsPerBlock   = 512
	recordSize      = 96
	blockHeaderSize = 128
	nodeBlockSize   = blockHeaderSize + slotsPerBlock*recordSize
	maxNameTable    = 4 << 20
	noBlock         = 0xFFFFFFFF
)

func (id NodeID) block() int { return int(id / slotsPerBlock) }
func (id NodeID) slot() int  { return int(id % slotsPerBlock) }

// isEnd reports whether a child or sibling field names no node.
func (id NodeID) isEnd() bool { return id == Root || id == NoNode }

// Offsets of the u32 fields of a node block's header.
const (
	headerFlags     = 0
	headerHandedOut = 4
	headerFreeCount = 8
	headerFirstFree = 12
	headerNextBlock = 16
	headerVersion   = 20
)

// nodeBlock is a node block in its stored form.
type nodeBlock [nodeBlockSize]byte

func newNodeBlock(number int) *nodeBlock {
	b := new(nodeBlock)
	b.set(headerNextBlock, noBlock)
	b.set(headerVersion, 1)
	if number == Root.block() {
		b.set(headerHandedOut, 1)
	}
	return b
}

func (b *nodeBlock) get(field int) uint32        { return le.Uint32(b[field:]) }
func (b *nodeBlock) set(field int, value uint32) { le.PutUint32(b[field:], value) }
func (b *nodeBlock) nameTable() storage.Hash     { return storage.Hash(b[32:]) }
func (b *nodeBlock) setNameTable(h storage.Hash) { copy(b[32:], h[:]) }

func (b *nodeBlock) record(slot int) *record { return (*record)(b[blockHeaderSize+slot*recordSize:]) }

func (b *nodeBlock) records(first, count int) []byte {
	return b[blockHeaderSize+first*recordSize:][:count*recordSize]
}

func (b *nodeBlock) handedOut() int { return int(min(b.get(headerHandedOut), slotsPerBlock)) }

// inUse returns the number of slots that are not free.
func (b *nodeBlock) inUse() int {
	return b.handedOut() - int(min(b.get(headerFreeCount), slotsPerBlock))
}

// Node flags.
const (
	flagFile         = 0x0001
	flagLink         = 0x0002
	flagStagedDelete = 0x0090
	flagDiscarded    = 0x8000
	pendingFlags     = 0xFFF8
)

// record is a node in its stored form.
type record [recordSize]byte

func (r *record) flags() uint16    { return le.Uint16(r[0:]) }
func (r *record) child() NodeID    { return NodeID(le.Uint32(r[8:])) }
func (r *record) parent() NodeID   { return NodeID(le.Uint32(r[12:])) }
func (r *record) sibling() NodeID  { return NodeID(le.Uint32(r[16:])) }
func (r *record) nameHash() uint64 { return le.Uint64(r[32:]) }
func (r *record) size() uint64     { return le.Uint64(r[40:]) }

func (r *record) setFlags(flags uint16) { le.PutUint16(r[0:], flags) }
func (r *record) setChild(id NodeID)    { le.PutUint32(r[8:], uint32(id)) }
func (r *record) setParent(id NodeID)   { le.PutUint32(r[12:], uint32(id)) }
func (r *record) setSibling(id NodeID)  { le.PutUint32(r[16:], uint32(id)) }
func (r *record) setNameHash(h uint64)  { le.PutUint64(r[32:], h) }

func (r *record) isDirectory() bool { return r.flags()&(flagFile|flagLink) == 0 }

// isDeleted recognises the nodes that a server-side merge leaves in their chain.
func (r *record) isDeleted() bool { return r.flags()&flagStagedDelete == flagStagedDelete }

// isLinkedLike reports whether two records would have the same place in a chain, and start the same one.
func (r *record) isLinkedLike(other *record) bool {
	return r.flags() == other.flags() && r.child() == other.child() && r.parent() == other.parent() && r.sibling() == other.sibling()
}

// name returns the record's bytes in a name table, or nil if they lie outside it.
func (r *record) name(table []byte) []byte {
	offset, length := uint64(le.Uint32(r[20:])), uint64(le.Uint32(r[24:]))
	if offset+length > uint64(len(table)) {
		return nil
	}
	return table[offset : offset+length]
}

func (r *record) setName(offset, length int) {
	le.PutUint32(r[20:], uint32(offset))
	le.PutUint32(r[24:], uint32(length))
}

func (r *record) entry() Entry {
	e := Entry{Mode: le.Uint16(r[2:]), Size: r.size(), Address: storage.AddressFrom(r[48:])}
	if r.flags()&flagLink != 0 {
		e.Type, e.Target = Link, r.child()
	} else if r.flags()&flagFile != 0 {
		e.Type = File
	}
	return e
}

func (r *record) setEntry(e Entry) {
	r.setFlags([...]uint16{Directory: 0, File: flagFile, Link: flagLink}[e.Type])
	le.PutUint16(r[2:], e.Mode)
	le.PutUint64(r[40:], e.Size)
	e.Address.Append(r[48:48])
	if e.Type != Directory {
		r.setChild(e.Target)
	}
}
