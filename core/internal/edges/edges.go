// Package edges reads and writes the lists in which files name those that they depend on.
//
// # Format
//
// A list is four little-endian u32, the magic, version 1, the number of nodes and zero,
// and then for each node in order: u32 id, u16 number of tags, u16 zero, and the sorted
// tags, each a u16 length and bytes padded to an even number.
package edges

import (
	"context"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The keys of file metadata that hold lists. Each edge is in one of each.
const (
	Dependencies = "dependencies"
	Dependents   = "dependents"
)

// List is a file's dependencies or dependents: the tags on each node. It may outlive
// the nodes in it.
type List map[revision.NodeID][]string

const (
	magic = 0x66646570
	// MaxInline is the longest list that is kept in the metadata itself.
	MaxInline = 8192
	maxSize   = 64 << 20
)

var le = binary.LittleEndian

// Load returns the list under a key, or false if something else is there.
func Load(ctx context.Context, store storage.Immutable, m metadata.Metadata, key string) (list List, ok bool, err error) {
	i := slices.IndexFunc(m, func(e metadata.Entry) bool { return e.Key == key })
	if i < 0 {
		return nil, true, nil
	}
	data := m[i].Value
	if m[i].Type == metadata.TypeAddress {
		if data, err = storage.ReadAll(ctx, store, m.Address(key), maxSize); err != nil {
			return nil, false, err
		}
	}
	list, ok = decode(data)
	return list, ok, nil
}

func decode(data []byte) (List, bool) {
	if len(data) < 16 || le.Uint32(data) != magic || le.Uint32(data[4:]) != 1 {
		return nil, false
	}
	list, rest := List{}, data[16:]
	for range le.Uint32(data[8:]) {
		if len(rest) < 8 {
			return nil, false
		}
		id, count := revision.NodeID(le.Uint32(rest)), le.Uint16(rest[4:])
		list[id], rest = nil, rest[8:]
		for range count {
			if len(rest) < 2 || len(rest)-2 < (int(le.Uint16(rest))+1)&^1 {
				return nil, false
			}
			length := int(le.Uint16(rest))
			list[id], rest = append(list[id], string(rest[2:2+length])), rest[2+length+length%2:]
		}
	}
	return list, true
}

func (l List) encode() (data []byte) {
	for _, field := range []uint32{magic, 1, uint32(len(l)), 0} {
		data = le.AppendUint32(data, field)
	}
	for _, id := range slices.Sorted(maps.Keys(l)) {
		data = le.AppendUint16(le.AppendUint16(le.AppendUint32(data, uint32(id)), uint16(len(l[id]))), 0)
		for _, tag := range slices.Sorted(slices.Values(l[id])) {
			data = append(append(le.AppendUint16(data, uint16(len(tag))), tag...), make([]byte, len(tag)%2)...)
		}
	}
	return data
}

// StoreIn returns metadata that has the list under a key, or lacks the key if it is empty.
func (l List) StoreIn(ctx context.Context, store storage.Immutable, m metadata.Metadata, key string) (metadata.Metadata, error) {
	if len(l) == 0 {
		return m.Without(key), nil
	}
	data := l.encode()
	if len(data) <= MaxInline {
		return m.With(metadata.Bytes(key, data)), nil
	}
	hash, err := storage.WriteBytes(ctx, store, data, storage.WriteOptions{})
	return m.With(metadata.Address(key, storage.Address{Hash: hash})), err
}
