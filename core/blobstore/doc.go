// Package blobstore is Lore's storage on its own: content of any size, found by its hash and
// kept once, with no repository, branch or revision. It suits a build cache, an asset
// pipeline or a store of artifacts.
//
// [Open] and [OpenInMemory] return a [Store], which may have a remote: a directory, our
// server or Epic's. All work is done in a [Partition]. Writes are durable when they return,
// and all methods are safe for concurrent use. [Batch] runs any of them for many items.
//
// # Partitions and contexts
//
// A partition is the access boundary. Whoever holds only a *Partition reaches nothing else,
// whatever hashes they know, although equal bytes are stored once across all partitions.
//
// An address is a hash and a context: any 16 bytes, zero unless chosen. A context is the scope
// of [Partition.Obliterate], so give one of its own to content that may have to go.
//
// # Collection
//
// Nothing is ever collected from a partition that belongs to no repository, and a partition with
// a name never does. On our remotes, gc deletes from a repository's own partition whatever the
// repository does not reach. Writing to such a partition therefore fails with [ErrRepository],
// unless [Options.AllowRepositories] is set.
//
// # Format
//
//	lore-storage  the line "Lorebridge storage, format 1"
//	packs/        the immutable store; see package packstore
//	keys/         the mutable store; see package keystore
//
// Any number of processes may use the directory at once.
package blobstore
