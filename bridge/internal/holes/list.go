// Package holes keeps the list of file versions that Git does without, since their content is
// gone. docs/mapping.md specifies what Git gets in their place.
//
// # Format
//
// The repository's metadata names the list under the key "git-holes". It is "LBHOLES", a version
// byte, now 1, and the floor in unsigned LEB128. Then, in order of address:
//
//	[48]    the address of a version
//	varint  its size
//	u8      1 if it keeps its LFS pointer, or else 0
package holes

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// Key is that of the list in a repository's metadata.
	Key = "git-holes"
	// StandIn is what Git gets for a hole. It is a comment in the files that Git itself reads.
	StandIn = "# The content of this file was obliterated in Lore.\n"

	magic   = "LBHOLES"
	version = 1
)

// Hole is what is known of a version without its content.
type Hole struct {
	Size uint64
	// KeepsPointer says that the index had its SHA-256 when it was listed.
	KeepsPointer bool
}

// List holds the holes that were accepted. The zero List has none.
type List struct {
	// Floor is the lowest number of a revision that had one.
	Floor uint64
	Holes map[storage.Address]Hole
}

// IsEmpty reports whether there are no holes.
func (l List) IsEmpty() bool { return len(l.Holes) == 0 }

// Has reports whether a version is a hole.
func (l List) Has(address storage.Address) bool {
	_, listed := l.Holes[address]
	return listed
}

// Replaces reports whether Git gets the stand-in for a version that is, or is not, due to be a pointer.
func (l List) Replaces(address storage.Address, isPointer bool) bool {
	hole, listed := l.Holes[address]
	return listed && (!isPointer || !hole.KeepsPointer)
}

// Reaches reports whether a revision with a number may have another id than its record has.
func (l List) Reaches(number uint64) bool { return !l.IsEmpty() && number >= l.Floor }

// Clone returns a list that can be added to.
func (l List) Clone() List { return List{l.Floor, maps.Clone(l.Holes)} }

// Add lists a version that the revision with a number has. One that is listed stays as it is.
func (l *List) Add(address storage.Address, hole Hole, number uint64) {
	if l.IsEmpty() {
		l.Floor, l.Holes = number, map[storage.Address]Hole{}
	}
	if l.Floor = min(l.Floor, number); !l.Has(address) {
		l.Holes[address] = hole
	}
}

// Encode returns the stored form, which for no holes is empty.
func (l List) Encode() []byte {
	if l.IsEmpty() {
		return nil
	}
	records := make([][]byte, 0, len(l.Holes))
	for address, hole := range l.Holes {
		record := append(binary.AppendUvarint(address.Append(nil), hole.Size), 0)
		if hole.KeepsPointer {
			record[len(record)-1] = 1
		}
		records = append(records, record)
	}
	slices.SortFunc(records, bytes.Compare)
	return append(binary.AppendUvarint(append([]byte(magic), version), l.Floor), slices.Concat(records...)...)
}

// Load reads the list at an address, which may be zero.
func Load(ctx context.Context, store storage.Immutable, address storage.Address) (l List, err error) {
	data, err := storage.ReadAll(ctx, store, address, math.MaxInt32)
	if err != nil {
		return l, fmt.Errorf("reading the list of holes: %w", err)
	} else if len(data) == 0 {
		return l, nil
	}
	data, isList := bytes.CutPrefix(data, []byte(magic))
	in := fields.NewReader(data)
	if found := in.Fixed(1)[0]; isList && found != version {
		return l, fmt.Errorf("%w: the list of holes has version %d; upgrade Lorebridge", storage.ErrUnsupported, found)
	}
	for floor := in.Number(); in.More(); {
		l.Add(storage.AddressFrom(in.Fixed(storage.AddressSize)), Hole{in.Number(), in.Fixed(1)[0] == 1}, floor)
	}
	if !isList || in.Short() {
		return List{}, storage.Corruptf("the repository's %q key does not name a list of holes", Key)
	}
	return l, nil
}
