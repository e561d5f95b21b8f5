// Package git is the Git plumbing that the bridge needs: object ids and formats,
// packs, and access to users' repositories. Whatever is not read directly goes through
// Git's own processes, so every layout and extension that the installed Git knows works.
package git

import (
	"bytes"
	"crypto/sha1" //nolint:gosec // Git names objects by it.
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"strconv"
)

// Format is the hash function by which a repository names its objects.
type Format string

// The object formats of Git.
const (
	SHA1   Format = "sha1"
	SHA256 Format = "sha256"
)

// ParseFormat reads the name of an object format.
func ParseFormat(name string) (Format, error) {
	if format := Format(name); format == SHA1 || format == SHA256 {
		return format, nil
	}
	return "", fmt.Errorf("unknown Git object format %q; upgrade Lorebridge", name)
}

// Size returns the bytes in an id.
func (f Format) Size() int {
	if f == SHA256 {
		return sha256.Size
	}
	return sha1.Size
}

func (f Format) newHash() hash.Hash {
	if f == SHA256 {
		return sha256.New()
	}
	return sha1.New() //nolint:gosec // See the import.
}

// Hasher computes the id of an object whose body is written to it.
type Hasher struct{ hash.Hash }

// NewHasher starts on an object whose body has size bytes.
func (f Format) NewHasher(t Type, size int64) Hasher {
	h := f.newHash()
	header := append(append(make([]byte, 0, 32), t.String()...), ' ')
	h.Write(append(strconv.AppendInt(header, size, 10), 0))
	return Hasher{h}
}

// ID returns the object's id.
func (h Hasher) ID() ID { return IDFrom(h.Sum(nil)) }

// Sum returns the id of an object.
func (f Format) Sum(t Type, body []byte) ID {
	h := f.NewHasher(t, int64(len(body)))
	_, _ = h.Write(body)
	return h.ID()
}

// EmptyTree returns the id of the tree with no entries.
func (f Format) EmptyTree() ID { return emptyTrees[f] }

var emptyTrees = map[Format]ID{SHA1: SHA1.Sum(Tree, nil), SHA256: SHA256.Sum(Tree, nil)}

// ID names an object in either format. The zero ID names nothing.
type ID struct {
	bytes [sha256.Size]byte
	size  uint8
}

// IDFrom makes an id from its bytes. Any length but that of a format gives the zero ID.
func IDFrom(raw []byte) (id ID) {
	if len(raw) == sha1.Size || len(raw) == sha256.Size {
		id.size = uint8(copy(id.bytes[:], raw))
	}
	return id
}

// ParseID reads a full id in hex.
func ParseID(text string) (ID, error) {
	raw, err := hex.DecodeString(text)
	if id := IDFrom(raw); err == nil && !id.IsZero() {
		return id, nil
	}
	return ID{}, fmt.Errorf("%q is not a Git object id", text)
}

// IsZero reports whether id names nothing.
func (id ID) IsZero() bool { return id.size == 0 }

// Bytes returns the id's 20 or 32 bytes, or none for the zero ID.
func (id ID) Bytes() []byte { return id.bytes[:id.size] }

// Compare orders ids by their bytes.
func (id ID) Compare(other ID) int { return bytes.Compare(id.bytes[:], other.bytes[:]) }

func (id ID) String() string { return hex.EncodeToString(id.Bytes()) }

// MarshalText returns the id in hex.
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id.Bytes()), nil }

// Type is the type of an object, numbered as in packs.
type Type uint8

// The types of object.
const (
	Commit Type = 1 + iota
	Tree
	Blob
	Tag
)

var typeNames = [...]string{"nothing", "commit", "tree", "blob", "tag"}

func (t Type) String() string { return typeNames[t] }

// parseType returns zero for a word that is not a type.
func parseType(word string) Type {
	for t := Commit; t <= Tag; t++ {
		if word == t.String() {
			return t
		}
	}
	return 0
}
