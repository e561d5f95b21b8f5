package revision

import "github.com/lorebridge/lorebridge/core/storage"

// FileKind says what a file stands for. Lore has only plain files, so the kind is
// marked in the file id, the one property that survives edits, moves and merges
// in every Lore client. A file that changes kind gets a new id.
type FileKind uint8

// The kinds of file.
const (
	PlainFile FileKind = iota
	// Symlink holds the text of a symbolic link's target.
	Symlink
	// Submodule holds the id of a commit in another system's repository, and a line feed.
	Submodule
)

// A marked id is a version 8 UUID with the kind in the low half of byte 6, and
// kindMark in bytes 7 to 9. Epic's client makes version 7 UUIDs.
const (
	kindVersion = 0x80
	kindMark    = "\x1b\xb1\xd6"
)

// NewFileID derives a file id of some kind from a seed that is unique to the file.
func NewFileID(kind FileKind, seed []byte) storage.ID {
	hash := storage.Sum(seed)
	id := storage.ID(hash[:])
	id[6] = kindVersion | byte(kind)
	copy(id[7:], kindMark)
	return id
}

// KindOf returns the kind that is marked in a file id.
func KindOf(id storage.ID) FileKind {
	if id[6]&0xF0 != kindVersion || string(id[7:10]) != kindMark {
		return PlainFile
	}
	return FileKind(id[6] & 0x0F)
}
