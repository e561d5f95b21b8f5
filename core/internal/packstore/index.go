package packstore

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"sort"

	"github.com/edsrzf/mmap-go"

	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	indexMagic      = "LBINDX\x01\x00"
	indexHeaderSize = 24
	extentSize      = 16
	scopeSize       = 32
	entrySize       = 44
	maxFanoutBits   = 24
)

var le = binary.LittleEndian

// extent is a run of pack bytes that an index accounts for.
type extent struct {
	pack, start, end uint32
	torn             bool
}

// index is the parsed view of an index, on disk or in memory.
type index struct {
	data       []byte
	mapping    mmap.MMap // nil if the index is only in memory
	file       os.FileInfo
	extents    []extent
	scopes     []byte
	fanoutBits uint32
	fanout     []byte
	entries    []byte
}

func openIndex(path string) (*index, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	} else if info.Size() < indexHeaderSize {
		return nil, storage.Corruptf("index %s is cut short", path)
	}
	mapping, err := mmap.Map(file, mmap.RDONLY, 0)
	if err != nil {
		return nil, err
	}
	x, ok := parseIndex(mapping)
	if !ok {
		return nil, errors.Join(storage.Corruptf("index %s is malformed", path), mapping.Unmap())
	}
	x.mapping, x.file = mapping, info
	return x, nil
}

// parseIndex checks only what it must to make lookups safe, since reading a
// whole index would make opening a store cost as much as it holds. An index of
// another version counts as malformed, and is rebuilt.
func parseIndex(data []byte) (*index, bool) {
	if len(data) < indexHeaderSize || string(data[:len(indexMagic)]) != indexMagic {
		return nil, false
	}
	x := &index{data: data, fanoutBits: le.Uint32(data[20:])}
	extents := indexHeaderSize + uint64(le.Uint32(data[8:]))*extentSize
	scopes := extents + uint64(le.Uint32(data[12:]))*scopeSize
	fanout := scopes + (1<<min(x.fanoutBits, maxFanoutBits)+1)*4
	entries := fanout + uint64(le.Uint32(data[16:]))*entrySize
	if x.fanoutBits > maxFanoutBits || entries+checksumSize != uint64(len(data)) {
		return nil, false
	}
	for rest := data[indexHeaderSize:extents]; len(rest) > 0; rest = rest[extentSize:] {
		x.extents = append(x.extents, extent{le.Uint32(rest), le.Uint32(rest[4:]), le.Uint32(rest[8:]), le.Uint32(rest[12:]) != 0})
	}
	x.scopes, x.fanout, x.entries = data[extents:scopes], data[scopes:fanout], data[fanout:entries]
	return x, true
}

func (x *index) close() error {
	if x.mapping == nil {
		return nil
	}
	return x.mapping.Unmap()
}

// intact reads the whole index and reports whether it matches its checksum.
func (x *index) intact() bool {
	end := len(x.data) - checksumSize
	return crc32.Checksum(x.data[:end], castagnoli) == le.Uint32(x.data[end:])
}

func (x *index) count() int { return len(x.entries) / entrySize }

func (x *index) hash(i int) []byte { return x.entries[i*entrySize:][:len(storage.Hash{})] }

func (x *index) scopeNumber(i int) int { return int(le.Uint32(x.entries[i*entrySize+32:])) }

func (x *index) scopeCount() int { return len(x.scopes) / scopeSize }

func (x *index) scopeAt(number int) scope { return scopeFrom(x.scopes[number*scopeSize:]) }

func (x *index) scope(i int) scope {
	if number := x.scopeNumber(i); number >= 0 && number < x.scopeCount() {
		return x.scopeAt(number)
	}
	return scope{}
}

func (x *index) key(i int) key { return key{storage.Hash(x.hash(i)), x.scope(i)} }

func (x *index) location(i int) location {
	return location{le.Uint32(x.entries[i*entrySize+36:]), le.Uint32(x.entries[i*entrySize+40:])}
}

func bucket(hash []byte, bits uint32) int {
	return int(uint64(binary.BigEndian.Uint32(hash)) >> (32 - bits))
}

// find adds what the index knows of a key to m.
func (x *index) find(k *key, m *match) {
	slot := bucket(k.hash[:], x.fanoutBits) * 4
	high := min(int(le.Uint32(x.fanout[slot+4:])), x.count())
	low := min(int(le.Uint32(x.fanout[slot:])), high)
	start := binary.BigEndian.Uint64(k.hash[:])
	at := low + sort.Search(high-low, func(i int) bool {
		if other := binary.BigEndian.Uint64(x.hash(low + i)); other != start {
			return other > start
		}
		if order := bytes.Compare(x.hash(low+i), k.hash[:]); order != 0 {
			return order > 0
		}
		return x.scope(low+i).compare(k.scope) >= 0
	})
	// Entries of the same hash and partition, if there are any, adjoin this place.
	for i := max(at-1, low); i <= at && i < high; i++ {
		if bytes.Equal(x.hash(i), k.hash[:]) {
			m.consider(k.scope, x.scope(i), x.location(i))
		}
	}
}

func scopeFrom(data []byte) scope { return scope{storage.ID(data), storage.ID(data[16:])} }

func (s scope) append(dst []byte) []byte {
	return append(append(dst, s.partition[:]...), s.context[:]...)
}

func (s scope) compare(other scope) int {
	if order := bytes.Compare(s.partition[:], other.partition[:]); order != 0 {
		return order
	}
	return bytes.Compare(s.context[:], other.context[:])
}

// key is the full name of a stored fragment.
type key struct {
	hash  storage.Hash
	scope scope
}

func (k key) address() storage.Address {
	return storage.Address{Hash: k.hash, Context: k.scope.context}
}

// closeness ranks how much of a key a record matches.
type closeness uint8

const (
	noMatch closeness = iota
	sameHash
	samePartition
	exactMatch
)

// match is the closest record found so far for a key.
type match struct {
	closeness closeness
	scope     scope
	location  location
}

// consider takes a record with the wanted hash if it is closer than the best so far.
func (m *match) consider(wanted, found scope, at location) {
	rank := sameHash
	if found == wanted {
		rank = exactMatch
	} else if found.partition == wanted.partition {
		rank = samePartition
	}
	if rank > m.closeness {
		*m = match{rank, found, at}
	}
}
