package merge

import (
	"context"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// edgeList is a file's dependencies or dependents: the tags on each node.
//
// Its stored form is four little-endian u32, the magic, version 1, the number of
// nodes and zero, and then for each node in order: u32 id, u16 number of tags, u16
// zero, and the sorted tags, each a u16 length and bytes padded to an even number.
type edgeList map[revision.NodeID][]string

const (
	edgeListMagic = 0x66646570
	// maxInlineEdges is the longest list that is kept in the metadata itself.
	maxInlineEdges = 8192
	maxEdgeList    = 64 << 20
)

var le = binary.LittleEndian

// loadEdgeList returns the list under a key, or false if something else is there.
func loadEdgeList(ctx context.Context, store storage.Immutable, m metadata.Metadata, key string) (list edgeList, ok bool, err error) {
	i := slices.IndexFunc(m, func(e metadata.Entry) bool { return e.Key == key })
	if i < 0 {
		return nil, true, nil
	}
	data := m[i].Value
	if m[i].Type == metadata.TypeAddress {
		if data, err = storage.ReadAll(ctx, store, m.Address(key), maxEdgeList); err != nil {
			return nil, false, err
		}
	}
	list, ok = decodeEdgeList(data)
	return list, ok, nil
}

func decodeEdgeList(data []byte) (edgeList, bool) {
	if len(data) < 16 || le.Uint32(data) != edgeListMagic || le.Uint32(data[4:]) != 1 {
		return nil, false
	}
	list, rest := edgeList{}, data[16:]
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

func (l edgeList) encode() (data []byte) {
	for _, field := range []uint32{edgeListMagic, 1, uint32(len(l)), 0} {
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

// storeIn returns metadata that has the list under a key, or lacks the key if it is empty.
func (l edgeList) storeIn(ctx context.Context, store storage.Immutable, m metadata.Metadata, key string) (metadata.Metadata, error) {
	if len(l) == 0 {
		return without(m, key), nil
	}
	data := l.encode()
	if len(data) <= maxInlineEdges {
		return m.With(metadata.Bytes(key, data)), nil
	}
	hash, err := storage.WriteBytes(ctx, store, data, storage.WriteOptions{})
	return m.With(metadata.Address(key, storage.Address{Hash: hash})), err
}

func without(m metadata.Metadata, key string) metadata.Metadata {
	return slices.DeleteFunc(slices.Clone(m), func(e metadata.Entry) bool { return e.Key == key })
}
