// Package mirror keeps a Git repository and a Lore repository in step, and hands the lead
// from one to the other. A pass compares each ref on both sides with the value on which they
// last agreed, and copies what only one of them changed.
//
// # Record
//
// What a pair has agreed on is kept in Lore, so that every machine knows it. The repository's
// metadata has the record's address under "git-mirror-" and 16 hex digits, the start of the
// hash of its own "created" in decimal, a space, and the Git repository's identity.
// A record is "LBMIRROR" and a version byte, now 1, then:
//
//	sized   the identity
//	sized   Git's HEAD when Lore last had the same: a ref's name, an id in hex, or nothing
//
// and for each ref, in byte order of name:
//
//	sized   its name
//	sized   the raw id on which both sides last agreed, or nothing
//	sized   "git" or "lore" if that side was about to be changed, or nothing
//	sized   the raw id that it was to be given, or nothing for a deletion
//
// Sized bytes follow their length in unsigned LEB128.
//
// # Cutover
//
// One Git repository can have many identities, so the cutover belongs to no pair. While Lore is
// the source, the metadata has the time of the cutover, in Unix seconds, under "git-cutover".
//
// # Lease
//
// While a runner moves refs, the same key with "git-lease-" in place of "git-mirror-" holds the
// text "1 EXPIRY PID MACHINE": a version, Unix milliseconds, and who holds it. The lease only
// spares work. Each ref moves by compare-and-swap, so two runners could lose nothing.
package mirror
