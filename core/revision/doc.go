// Package revision reads, compares and writes Lore's revisions and trees, byte for
// byte as Epic's implementation does.
//
// All structures are fragments in the zero context. Integers are little-endian,
// offsets are in bytes, and bytes that are not listed are zero.
//
// # State (320 bytes)
//
// Its hash is the revision's signature.
//
//	0 magic 0xD37A208E   4 format, 2   8 flags, 0   24 number (u64)
//	32 first parent   64 second parent   96 tree record   128 metadata   160 link list
//
// # Tree record (288 bytes)
//
//	0 magic 0x3C71BF05   4 format, 1   8 flags   12 block count   16 delta entries
//	20 first block with free slots   24 root size (u64)   32 root hash
//	64 node block list   128 history block list   160 delta
//
// A block list is an array of hashes. A zero or absent hash is an empty block.
//
// # Node block (49280 bytes)
//
// A node's id is its block's number times 512 plus its slot; 0 is the root. Ids
// are stable from a revision to its first child.
//
//	4 slots handed out   8 free slots among them   12 first free slot
//	16 next block with free slots   20 version, 1   32 name table   128 512 nodes of 96 bytes:
//	0 flags (u16)   2 mode (u16)   8 first child   12 parent   16 next sibling
//	20 name offset   24 name length   32 name hash (u64)   40 size (u64)   48 hash   80 context
//
// The name table is the bare UTF-8 names of the block's nodes. A file's context is
// its file id. A directory's hash is that of one 72-byte record for each child, in
// order of name hash: name hash, mode (u32), hash, context, 4 zero bytes, size.
// It covers neither the spelling of names nor, after some moves by Epic's client,
// the true content, so nothing here takes equal hashes for equal directories.
//
// # Delta (12 bytes an entry)
//
//	0 node id   8 action (u16)   10 flags (u16)
//
// # History block (65568 bytes)
//
// A 32-byte header, then 128 bytes for each slot of the node block. Each holds
// two pointers into the past: the node's last change before this revision, and
// its last change on a side that was merged.
//
//	0 file metadata   48, 80 revision   112, 116 node id   120, 122 action   124, 126 flags
//
// # Link list (76 bytes an entry)
//
//	0 repository   16 branch   32 revision   64 node id   68 flags
package revision
