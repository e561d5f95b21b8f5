package odb

import (
	"encoding/binary"
	"io"
	"math"
	"slices"

	"github.com/lorebridge/lorebridge/core/delta"
)

const (
	lastType    = 4
	offsetDelta = 6
	namedDelta  = 7
	// maxDepth is Git's own limit, and ends a loop.
	maxDepth = 4095
)

// place is where an entry starts.
type place struct {
	offset int64
	pack   int64
}

// chain is the scratch memory for resolving deltas.
type chain struct {
	// links starts with the object that is wanted, and has its deltas in arena.
	links   []link
	arena   []byte
	results [2][]byte
}

type link struct {
	place
	start, end int
}

// header reads the start of the entry at an offset. A delta has the offset of its base.
func (db *DB) header(p *pack, offset int64) (kind byte, size, base int64, ok bool) {
	db.seek(p.file, offset)
	first, err := db.in.ReadByte()
	var high uint64
	if err == nil && first&0x80 != 0 {
		high, err = binary.ReadUvarint(db.in)
	}
	kind, size, ok = first>>4&7, int64(high<<4)|int64(first&15), high <= math.MaxInt64>>4
	switch kind {
	case offsetDelta:
		distance := int64(-1)
		for digit := byte(0x80); err == nil && digit&0x80 != 0 && distance < offset; distance = (distance+1)<<7 | int64(digit&0x7F) {
			digit, err = db.in.ReadByte()
		}
		base = offset - distance
	case namedDelta:
		id := make([]byte, p.idSize)
		if _, err = io.ReadFull(db.in, id); err == nil && ok {
			base, ok = p.find(id)
		}
	default:
		ok = ok && kind > 0 && kind <= lastType
	}
	return kind, size, base, ok && err == nil
}

// unpack follows deltas down to a whole entry or one in the cache, and applies them.
func (db *DB) unpack(p *pack, offset int64) (Object, bool) {
	db.links, db.arena = db.links[:0], db.arena[:0]
	for len(db.links) <= maxDepth {
		at := place{offset, int64(p.number)}
		if object, cached := db.bases.Get(at); cached {
			if len(db.links) == 0 {
				db.bases.Retire(at)
			}
			return db.resolve(object)
		}
		kind, size, base, ok := db.header(p, offset)
		switch {
		case ok && kind <= lastType && size > maxWhole && len(db.links) == 0:
			return Object{Type: kind, Size: size, Open: p.opener(db.position())}, true
		case !ok || size > maxChained || len(db.arena) > maxChained:
			return Object{}, false
		}
		if db.start(); kind <= lastType {
			object := Object{Type: kind, Size: size}
			if object.Body, ok = db.read(nil, size); !ok {
				return object, false
			}
			db.keep(at, object, len(db.links))
			return db.resolve(object)
		}
		start := len(db.arena)
		if db.arena, ok = db.read(db.arena, size); !ok {
			break
		}
		db.links, offset = append(db.links, link{at, start, len(db.arena)}), base
	}
	return Object{}, false
}

func (p *pack) opener(offset int64) func() (io.ReadCloser, error) {
	return func() (io.ReadCloser, error) { return streamAt(p.file, offset), nil }
}

// resolve applies the chain to its base. Git makes old versions deltas against newer
// ones, so a reader that goes forward in time asks for the steps in turn. Keeping those
// at doubling distances makes that cost a few deltas each, in little memory.
func (db *DB) resolve(object Object) (_ Object, ok bool) {
	for distance, l := range slices.Backward(db.links) {
		isKept, room := distance&(distance-1) == 0, db.results[distance%2]
		if isKept {
			room = nil
		}
		body, err := delta.Apply(room, object.Body, db.arena[l.start:l.end], maxChained)
		if err != nil {
			return object, false
		}
		if object.Body, object.Size = body, int64(len(body)); isKept {
			db.keep(l.place, object, distance)
		} else {
			db.results[distance%2] = body
		}
	}
	return object, true
}

// keep caches an object at some distance from the one that is wanted.
func (db *DB) keep(at place, object Object, distance int) {
	if db.bases.Add(at, object, cap(object.Body)); distance == 0 {
		db.bases.Retire(at)
	}
}
