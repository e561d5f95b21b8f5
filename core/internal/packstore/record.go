package packstore

import (
	"encoding/binary"
	"errors"
	"hash/crc32"

	"github.com/lorebridge/lorebridge/core/storage"
)

type kind uint8

const (
	kindWhole kind = 1 + iota
	kindDelta
	kindLink
)

const (
	formKind       = 0x03
	formCompressed = 0x04
	formPartition  = 0x08
	formContext    = 0x10
	formBaseByName = 0x20
	formWritten    = 0x40
	formEra        = 0x80

	checksumSize = 4
	// maxHeaderSize covers all of a record before its body.
	maxHeaderSize = 2 + 16 + 16 + 64 + 5*binary.MaxVarintLen64
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	// storedFlags lists the fragment flags in the order of their bits in a record.
	storedFlags = [...]storage.Flags{storage.FlagList, storage.FlagCachePriority, storage.FlagRevisionState}

	errBadRecord = errors.New("malformed record")
)

// location is the place of a record.
type location struct{ pack, offset uint32 }

// scope is what a fragment is filed under, apart from its hash.
type scope struct{ partition, context storage.ID }

type record struct {
	kind         kind
	compressed   bool
	hasPartition bool
	flags        storage.Flags
	scope        scope
	// written is in Unix seconds, or zero if it is that of the record before.
	written, era uint64
	contentSize  uint64
	// One of baseDistance and baseKey names the base of a delta or link.
	baseDistance uint64
	baseKey      key
	cost         uint64
	body         []byte
}

func (r *record) append(dst []byte) []byte {
	start := len(dst)
	dst = append(dst, byte(r.kind), 0)
	for bit, flag := range storedFlags {
		if r.flags&flag != 0 {
			dst[start+1] |= 1 << bit
		}
	}
	if r.compressed {
		dst[start] |= formCompressed
	}
	if r.hasPartition {
		dst[start] |= formPartition
		dst = append(dst, r.scope.partition[:]...)
	}
	if !r.scope.context.IsZero() {
		dst[start] |= formContext
		dst = append(dst, r.scope.context[:]...)
	}
	if r.written != 0 {
		dst[start] |= formWritten
		dst = binary.AppendUvarint(dst, r.written)
	}
	if r.era != 0 {
		dst[start] |= formEra
		dst = binary.AppendUvarint(dst, r.era)
	}
	dst = binary.AppendUvarint(dst, r.contentSize)
	if r.kind != kindWhole {
		if r.baseDistance == 0 {
			dst[start] |= formBaseByName
			dst = r.baseKey.scope.append(append(dst, r.baseKey.hash[:]...))
		} else {
			dst = binary.AppendUvarint(dst, r.baseDistance)
		}
		dst = binary.AppendUvarint(dst, r.cost)
	}
	dst = append(binary.AppendUvarint(dst, uint64(len(r.body))), r.body...)
	return binary.LittleEndian.AppendUint32(dst, crc32.Checksum(dst[start:], castagnoli))
}

// parseRecord decodes the record that starts data and returns its length. If that
// is more than len(data), only the header was read: call again with all of it.
func parseRecord(data []byte) (r record, length int, err error) {
	in := fields{rest: data}
	var head [2]byte
	in.read(head[:])
	form := head[0]
	r.kind, r.compressed, r.hasPartition = kind(form&formKind), form&formCompressed != 0, form&formPartition != 0
	for bit, flag := range storedFlags {
		if head[1]&(1<<bit) != 0 {
			r.flags |= flag
		}
	}
	if r.hasPartition {
		in.read(r.scope.partition[:])
	}
	if form&formContext != 0 {
		in.read(r.scope.context[:])
	}
	if form&formWritten != 0 {
		r.written = in.varint()
	}
	if form&formEra != 0 {
		r.era = in.varint()
	}
	r.contentSize = in.varint()
	if r.kind != kindWhole {
		if form&formBaseByName != 0 {
			in.read(r.baseKey.hash[:])
			in.read(r.baseKey.scope.partition[:])
			in.read(r.baseKey.scope.context[:])
		} else {
			r.baseDistance = in.varint()
		}
		r.cost = in.varint()
	}
	bodySize := in.varint()
	if in.failed || r.kind == 0 || bodySize > storage.MaxFragmentSize {
		return r, 0, errBadRecord
	}
	end := len(data) - len(in.rest) + int(bodySize)
	if length = end + checksumSize; length > len(data) {
		return r, length, nil
	}
	if crc32.Checksum(data[:end], castagnoli) != binary.LittleEndian.Uint32(data[end:]) {
		return r, length, errBadRecord
	}
	r.body = in.rest[:bodySize:bodySize]
	return r, length, nil
}

// fields reads a header, and notes if it ran out.
type fields struct {
	rest   []byte
	failed bool
}

func (f *fields) read(dst []byte) {
	n := copy(dst, f.rest)
	f.rest, f.failed = f.rest[n:], f.failed || n < len(dst)
}

func (f *fields) varint() uint64 {
	value, n := binary.Uvarint(f.rest)
	f.rest, f.failed = f.rest[max(n, 0):], f.failed || n <= 0
	return value
}
