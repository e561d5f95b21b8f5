// Package storage is Lore's storage layer: content-addressed fragments, content
// of any size built from them, and a small store of mutable keys. It knows
// nothing of revisions or files.
//
// A fragment is up to 256 KiB of bytes, named by their BLAKE3 hash and filed
// under a context. Longer content is cut into leaves and named by a fragment
// list: 40-byte entries that each hold a child's hash and, as a little-endian
// u64, the child's offset in the whole content. A list of more than 6553 entries
// is itself split into lists. Empty content has the zero hash and is not stored.
package storage

import (
	"encoding/hex"
	"fmt"
	"strings"
)

// Hash is an unkeyed BLAKE3-256 digest. The zero Hash stands for nothing.
type Hash [32]byte

// ID is an opaque 16-byte name: of a repository (its partition), a branch, or a
// file (the context of its content).
type ID [16]byte

// Address names a fragment within a partition.
type Address struct {
	Hash    Hash
	Context ID
}

// AddressSize is the length of an Address in stored records.
const AddressSize = 48

// IsZero reports whether h stands for nothing.
func (h Hash) IsZero() bool { return h == Hash{} }

func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText returns 64 hex digits.
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText reads 64 hex digits.
func (h *Hash) UnmarshalText(text []byte) error { return decodeHex(h[:], text) }

// IsZero reports whether id is unset.
func (id ID) IsZero() bool { return id == ID{} }

func (id ID) String() string { return hex.EncodeToString(id[:]) }

// MarshalText returns 32 hex digits.
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id[:]), nil }

// UnmarshalText reads 32 hex digits.
func (id *ID) UnmarshalText(text []byte) error { return decodeHex(id[:], text) }

func (a Address) String() string { return a.Hash.String() + "-" + a.Context.String() }

// MarshalText returns the form of String.
func (a Address) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads what ParseAddress does.
func (a *Address) UnmarshalText(text []byte) (err error) {
	*a, err = ParseAddress(string(text))
	return err
}

// Append adds the stored form of a, hash then context, to dst.
func (a Address) Append(dst []byte) []byte {
	return append(append(dst, a.Hash[:]...), a.Context[:]...)
}

// AddressFrom reads the stored form from the first AddressSize bytes of data.
func AddressFrom(data []byte) Address { return Address{Hash(data), ID(data[len(Hash{}):])} }

// ParseAddress reads "hash-context", or a bare hash for the zero context.
func ParseAddress(text string) (Address, error) {
	var a Address
	hash, context, hasContext := strings.Cut(text, "-")
	err := a.Hash.UnmarshalText([]byte(hash))
	if err == nil && hasContext {
		err = a.Context.UnmarshalText([]byte(context))
	}
	return a, err
}

func decodeHex(dst, text []byte) error {
	if len(text) == 2*len(dst) {
		if _, err := hex.Decode(dst, text); err == nil {
			return nil
		}
	}
	return fmt.Errorf("%q is not %d hex digits", text, 2*len(dst))
}
