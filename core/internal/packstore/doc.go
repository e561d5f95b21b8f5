// Package packstore is the immutable store on disk: append-only packs, and
// indexes that can be rebuilt from them. Any number of processes may read and
// write one store. Each writer locks a pack for itself, and makes its records
// known by publishing an index.
//
// Integers are little-endian, and "varint" is unsigned LEB128.
//
// # Packs
//
// A pack is named by its number, as in 00000001.pack, and its writer holds
// 00000001.lock. It starts with "LBPACK" and a u16 version, now 1. Records follow:
//
//	u8      form: bits 0-1 kind (1 whole, 2 delta, 3 link); 0x04 the body is a
//	        Zstandard frame; 0x08 has partition; 0x10 has context; 0x20 base by name;
//	        0x40 has time; 0x80 has era
//	u8      flags: 1 list, 2 cache priority, 4 revision state
//	[16]    partition; if absent, that of the record before
//	[16]    context; if absent, zero
//	varint  when it was first written, in Unix seconds; if absent, that of the record before
//	varint  era; if absent, zero
//	varint  content size
//	varint  delta and link: bytes from the start of the base record to this one, or
//	[64]    with "base by name", the hash, partition and context of a base in another pack
//	varint  delta and link: cost of the chain that ends here
//	varint  length of the body
//	[n]     body: the payload, a delta (see package delta), or nothing for a link
//	u32     CRC-32C of all the above
//
// A link files the payload of its base under another partition or context. A
// record does not hold its own hash, which reading computes anyway. The first
// record of each extent (see below) has a partition and a time.
//
// A chain is cut, by storing a whole payload, before its cost passes 65536. A delta
// costs the largest of three shares of that budget: one of 200 steps, its stored
// bytes against four times the payload, and the payload against 32 MiB. A link costs
// one step. It, or a delta that a sweep moves, may take a chain to twice the budget.
//
// # Indexes
//
// An index is named by the first and last publication that it holds, as in
// 00000001-00000004.idx. Each publication merges the newest indexes while they are
// of like size, so their number is logarithmic. An index whose range lies within
// another's is left over from a merge, and ignored. index.lock is held alone to
// change the set of indexes, and shared to list it.
//
//	[8]     "LBINDX" and a u16 version, now 1
//	u32     number of extents
//	u32     number of scopes
//	u32     number of entries
//	u32     fan-out bits, b
//	extents u32 pack, u32 start, u32 end, u32 torn: the bytes that are indexed here
//	scopes  [16] partition, [16] context; sorted
//	fan-out 2^b+1 u32: the first entry for each value of a hash's top b bits
//	entries [32] hash, u32 scope, u32 pack, u32 offset; sorted by hash, then scope
//	u32     CRC-32C of all the above
//
// # Recovery
//
// Pack bytes are synced before the index that names them appears. Bytes that no
// extent covers, in a pack that nobody has locked, belong to a writer that died or
// to an index that was lost; they are indexed when the store is next opened. If a
// pack ends in an incomplete record its extent is marked torn, and nothing more is
// appended to it.
//
// # The store's own fragments
//
// The partition of sixteen 0xFF bytes has two kinds, both in the zero context. A tombstone
// is a partition and an address, 64 bytes: that address is obliterated, whatever records it
// still has. "era" and a u64 say that an era has begun; a record has the era of its time.
//
// # Sweeps
//
// A sweep replaces packs by new ones, with higher numbers, that hold only what is to stay.
// It holds rewrite.lock throughout, and builds the new packs in rewrite.new/ while others
// go on writing. Writers share writers.lock, which they take and keep only while door.lock
// can be shared. The sweep takes both alone, copies what has come or become needed since,
// and adds one index of all that stays and the file "replaced", with the name of an old pack
// on each line. Renaming the directory to rewrite/ commits it. Whoever finds that directory
// moves its packs and then its index up, cuts the old packs to one byte and deletes them.
//
// The empty file "erasing" is there from before a tombstone, or a list that has one, is written
// until a sweep ends.
package packstore
