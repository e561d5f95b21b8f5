// Package backup copies a server's data directory to another directory, and back.
//
// # Format
//
//	lore-backup  the line "Lorebridge backup, format 1"
//	manifest     the hash of the rest of the file on a line, then the JSON form of type manifest
//	pieces/HASH  up to 16 MiB of a file or of the keys, as they are
//	backup.lock  held alone to make a backup, and shared to read one
//
// Hashes are BLAKE3, in hex. Only the owner may read anything. The manifest lists the pieces
// of each file, in order, and those of the keys. A key is 81 bytes: its partition (16), its
// type (1), its name (32) and its value (32). Keys are in order, and a piece of them ends after
// one whose name ends in twelve zero bits, so that a change to a key changes one piece.
//
// New pieces are durable before the manifest is replaced, which happens in one step. The
// pieces that it no longer names are deleted after that.
//
// # Consistency
//
// The keys are read first, at one moment. A fragment is in its pack before a key or an index
// names it, so the indexes are opened next, and the packs are measured last. Packs only grow
// for as long as no sweep replaces them. A record that is cut off at the end is one that nothing
// names, and the restored server passes over it as it would after a crash.
package backup
