// Package metadata reads and writes the typed key-value blobs that Lore attaches
// to revisions, files, branches and repositories.
//
// A blob is the little-endian u32 magic 0x6D657461 and u32 version 1, then
// entries to its end: u32 key length, u32 value length, u32 type, key, value. It
// holds at most 1 MiB. Metadata with no entries is not stored, and has the zero hash.
package metadata

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/core/storage"
)

// MaxSize is the most bytes in an encoded blob. A longer value is stored as
// content of its own, and named by an address.
const MaxSize = 1 << 20

const (
	header          = "atem\x01\x00\x00\x00"
	entryHeaderSize = 12
)

var le = binary.LittleEndian

// Type says how a value is to be read.
type Type uint32

// The types that Lore defines.
const (
	TypeAddress Type = 1
	TypeBool    Type = 2
	TypeID      Type = 3
	TypeHash    Type = 4
	TypeNumber  Type = 5
	TypeText    Type = 6
	TypeBytes   Type = 255
)

// Entry is one key with its value. The value is shared, and must not be changed.
type Entry struct {
	Key   string
	Type  Type
	Value []byte
}

// Metadata is a list of entries in stored order. As in Lore, the getters go by a
// value's length rather than its type. They return zero for an absent key.
type Metadata []Entry

// Bytes returns the value of a key.
func (m Metadata) Bytes(key string) []byte {
	if i := m.find(key); i >= 0 {
		return m[i].Value
	}
	return nil
}

// Has reports whether a key is present.
func (m Metadata) Has(key string) bool { return m.find(key) >= 0 }

// Text returns the value of a key as text, which may not be valid UTF-8.
func (m Metadata) Text(key string) string { return string(m.Bytes(key)) }

// Bool returns the value of a key as a boolean.
func (m Metadata) Bool(key string) bool { return m.sized(key, 1)[0] != 0 }

// Number returns the value of a key as a number.
func (m Metadata) Number(key string) uint64 { return le.Uint64(m.sized(key, 8)) }

// ID returns the value of a key as an id.
func (m Metadata) ID(key string) storage.ID { return storage.ID(m.sized(key, len(storage.ID{}))) }

// Hash returns the value of a key as a hash.
func (m Metadata) Hash(key string) storage.Hash {
	return storage.Hash(m.sized(key, len(storage.Hash{})))
}

// Address returns the value of a key as an address.
func (m Metadata) Address(key string) storage.Address {
	return storage.AddressFrom(m.sized(key, storage.AddressSize))
}

// Addresses returns every value of address type: the content that m keeps alive.
func (m Metadata) Addresses() []storage.Address {
	var addresses []storage.Address
	for _, entry := range m {
		if entry.Type == TypeAddress && len(entry.Value) == storage.AddressSize {
			addresses = append(addresses, storage.AddressFrom(entry.Value))
		}
	}
	return addresses
}

func (m Metadata) find(key string) int {
	return slices.IndexFunc(m, func(e Entry) bool { return e.Key == key })
}

func (m Metadata) sized(key string, size int) []byte {
	if value := m.Bytes(key); len(value) == size {
		return value
	}
	return make([]byte, size)
}

// With returns a copy of m with entries set. As in Lore, a key keeps its place if
// its value keeps its length, and otherwise moves to the end.
func (m Metadata) With(entries ...Entry) Metadata {
	m = slices.Clone(m)
	for _, entry := range entries {
		i := m.find(entry.Key)
		if i >= 0 && len(m[i].Value) == len(entry.Value) {
			m[i] = entry
			continue
		}
		if i >= 0 {
			m = slices.Delete(m, i, i+1)
		}
		m = append(m, entry)
	}
	return m
}

// Without returns a copy of m that lacks some keys.
func (m Metadata) Without(keys ...string) Metadata {
	return slices.DeleteFunc(slices.Clone(m), func(e Entry) bool { return slices.Contains(keys, e.Key) })
}

// Text makes an entry of text.
func Text(key, value string) Entry { return Entry{key, TypeText, []byte(value)} }

// Bytes makes an entry of plain bytes.
func Bytes(key string, value []byte) Entry { return Entry{key, TypeBytes, value} }

// Number makes a numeric entry.
func Number(key string, value uint64) Entry {
	return Entry{key, TypeNumber, le.AppendUint64(nil, value)}
}

// ID makes an entry that holds an id.
func ID(key string, value storage.ID) Entry { return Entry{key, TypeID, value[:]} }

// Hash makes an entry that holds a hash.
func Hash(key string, value storage.Hash) Entry { return Entry{key, TypeHash, value[:]} }

// Address makes an entry that names stored content.
func Address(key string, value storage.Address) Entry {
	return Entry{key, TypeAddress, value.Append(nil)}
}

// Bool makes a boolean entry.
func Bool(key string, value bool) Entry {
	if value {
		return Entry{key, TypeBool, []byte{1}}
	}
	return Entry{key, TypeBool, []byte{0}}
}

// Encode returns the stored form of m.
func (m Metadata) Encode() []byte {
	if len(m) == 0 {
		return nil
	}
	size := len(header)
	for _, entry := range m {
		size += entryHeaderSize + len(entry.Key) + len(entry.Value)
	}
	data := append(make([]byte, 0, size), header...)
	for _, entry := range m {
		data = le.AppendUint32(le.AppendUint32(data, uint32(len(entry.Key))), uint32(len(entry.Value)))
		data = append(append(le.AppendUint32(data, uint32(entry.Type)), entry.Key...), entry.Value...)
	}
	return data
}

// Decode is the inverse of Encode. The values share data's memory.
func Decode(data []byte) (Metadata, error) {
	if len(data) == 0 {
		return nil, nil
	}
	if len(data) < len(header) || string(data[:len(header)]) != header {
		return nil, storage.Corruptf("metadata does not start with its magic number and version 1")
	}
	m := make(Metadata, 0, 10)
	for data = data[len(header):]; len(data) > 0; {
		if len(data) < entryHeaderSize {
			return nil, storage.Corruptf("metadata ends inside an entry's header")
		}
		keyEnd := entryHeaderSize + uint64(le.Uint32(data))
		end := keyEnd + uint64(le.Uint32(data[4:]))
		if end > uint64(len(data)) {
			return nil, storage.Corruptf("metadata ends inside an entry")
		}
		m = append(m, Entry{string(data[entryHeaderSize:keyEnd]), Type(le.Uint32(data[8:])), data[keyEnd:end:end]})
		data = data[end:]
	}
	return m, nil
}

// Load reads the blob with a hash.
func Load(ctx context.Context, store storage.Immutable, hash storage.Hash) (Metadata, error) {
	data, err := storage.ReadAll(ctx, store, storage.Address{Hash: hash}, MaxSize)
	if err != nil {
		return nil, err
	}
	return Decode(data)
}

// Store writes m and returns its hash.
func (m Metadata) Store(ctx context.Context, store storage.Immutable) (storage.Hash, error) {
	data := m.Encode()
	if len(data) > MaxSize {
		return storage.Hash{}, fmt.Errorf("metadata of %d bytes is over the limit of %d", len(data), MaxSize)
	}
	return storage.WriteBytes(ctx, store, data, storage.WriteOptions{Flags: storage.FlagCachePriority})
}

// Require loads the blob with a hash, and fails unless all content that it names is present.
func Require(ctx context.Context, store storage.Immutable, hash storage.Hash) (Metadata, error) {
	m, err := Load(ctx, store, hash)
	for _, address := range m.Addresses() {
		if _, err := storage.RequireContent(ctx, store, address); err != nil {
			return nil, err
		}
	}
	return m, err
}
