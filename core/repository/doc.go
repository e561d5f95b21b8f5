// Package repository is a Lore working tree: the API behind the lore command.
//
// Open, Init, Clone and CloneInPlace return a Repository. Paths in its methods are slash-separated
// and start at the top of the working tree; Repository.Path converts a user's. Revisions are
// named by specifiers; see Repository.Resolve. Every method that changes anything holds
// the working tree's lock and ends in one durable write, so it happens whole or not at
// all, and methods that only read never wait.
//
// # Format
//
// The directory .lore at the top of the working tree holds:
//
//	config.toml  the settings; see Config
//	instance     the id of this working tree, in hex
//	view         rules for what is written; the state has a copy of those in force
//	ignore       private rules for what is not picked up
//	stats        see package statcache
//	tmp/         files on their way into the working tree
//	store/       the fragments; see package lazystore. Also:
//	store/state  the line "lorebridge clone 1", then the JSON form of type state
//	store/reflog one LogEntry on each line, as JSON, oldest first
//	store/write.lock
//	store/mounts/ID/  the fragments of a repository that a link or a layer mounts
//
// A working tree on a shared store has no store/. Its settings name the directory that takes
// its place; see package sharedstore. The state there has a record for each working tree.
// Writers share its write.lock, and each puts only its own changes into the state. Also:
//
//	write.lock   keeps apart the writers in this working tree
//	state        the line "lorebridge instance 1", then the JSON form of type ownRecord
//
// The record in the store counts if its version is one of the two that this file names.
//
// In the state, a set of marks is one string in Base64. In order of path, each has the number of
// bytes that its path shares with the one before, the rest of the path, a number (the action,
// 0x10 for a directory, 0x20 if it replaces the other type) and the path that it came from; see
// package fields.
//
// Fragments are flushed before the state that names them is replaced.
package repository
