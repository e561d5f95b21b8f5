package delta

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"sync"
)

const (
	copyCode  = 0x80
	maxInsert = 127
	maxCopy   = 1<<24 - 1

	// window is the length of the pieces of the base that are indexed.
	window = 16
	// minAlignedRun is the shortest unchanged run that is cheaper to copy than to repeat.
	minAlignedRun = 8
	// After patience bytes with no match, the search samples one window's worth of
	// positions in every stride, so that unrelated data is given up on quickly.
	patience = 2048
	stride   = 256
)

// Encode returns a delta that turns base into target, or nil if it found none of
// at most limit bytes. Both inputs must be shorter than 2 GiB.
func Encode(base, target []byte, limit int) []byte {
	if len(base) == len(target) {
		if aligned := encodeAligned(base, target, min(limit, len(target)/16+64)); aligned != nil {
			return aligned
		}
	}
	return encodeIndexed(base, target, limit)
}

// encodeAligned handles records that were overwritten in place, with no search.
func encodeAligned(base, target []byte, limit int) []byte {
	out := newProgram(base, target)
	written := 0
	for at := 0; at < len(target); {
		run := commonPrefix(base[at:], target[at:])
		if run >= minAlignedRun {
			out = out.insert(target[written:at]).copy(at, run)
			written = at + run
		}
		at += run + 1
		if len(out)+at-1-written > limit {
			return nil
		}
	}
	return out.insert(target[written:]).within(limit)
}

func encodeIndexed(base, target []byte, limit int) []byte {
	prefix := commonPrefix(base, target)
	suffix := commonSuffix(base[prefix:], target[prefix:])
	out := newProgram(base, target).copy(0, prefix)
	middle, written := target[:len(target)-suffix], prefix
	if len(middle)-prefix >= 4*window && len(base) >= window {
		index := newIndex(base)
		defer indexPool.Put(index)
		for at := prefix; at+window <= len(middle); {
			from, found := index.find(base, middle[at:])
			if !found {
				at++
				if gap := at - written; gap > patience && gap%stride == window {
					at += stride - window
					if len(out)+gap-stride > limit {
						return nil
					}
				}
				continue
			}
			back := commonSuffix(base[:from], middle[written:at])
			length := commonPrefix(base[from:], middle[at:])
			out = out.insert(middle[written:at-back]).copy(from-back, back+length)
			at += length
			written = at
			if len(out) > limit {
				return nil
			}
		}
	}
	if len(out)+len(middle)-written > limit {
		return nil
	}
	return out.insert(middle[written:]).copy(len(base)-suffix, suffix).within(limit)
}

// index maps the hash of a window to a place in the base where it may start.
type index struct {
	slots []uint32
	shift int
}

var indexPool = sync.Pool{New: func() any { return new(index) }}

func newIndex(base []byte) *index {
	x := indexPool.Get().(*index)
	width := bits.Len(uint(len(base)/window)) + 1
	if cap(x.slots) < 1<<width {
		x.slots = make([]uint32, 1<<width)
	}
	x.slots, x.shift = x.slots[:1<<width], 64-width
	clear(x.slots)
	for at := (len(base)/window - 1) * window; at >= 0; at -= window {
		x.slots[x.slot(base[at:])] = uint32(at)
	}
	return x
}

func (x *index) slot(data []byte) uint64 {
	low, high := binary.LittleEndian.Uint64(data), binary.LittleEndian.Uint64(data[8:])
	return (low*0x9E3779B185EBCA87 + high) * 0xC2B2AE3D27D4EB4F >> (x.shift & 63)
}

func (x *index) find(base, wanted []byte) (int, bool) {
	from := int(x.slots[x.slot(wanted)])
	return from, [window]byte(base[from:]) == [window]byte(wanted)
}

// program is a delta under construction.
type program []byte

func newProgram(base, target []byte) program {
	header := binary.AppendUvarint(make([]byte, 0, 256), uint64(len(base)))
	return binary.AppendUvarint(header, uint64(len(target)))
}

func (p program) insert(literal []byte) program {
	for len(literal) > 0 {
		n := min(len(literal), maxInsert)
		p = append(append(p, byte(n)), literal[:n]...)
		literal = literal[n:]
	}
	return p
}

func (p program) copy(offset, length int) program {
	for length > 0 {
		n := min(length, maxCopy)
		code := len(p)
		p = append(p, copyCode)
		fields := uint64(offset) | uint64(n)<<32
		for i := range 7 {
			if b := byte(fields >> (8 * i)); b != 0 {
				p[code] |= 1 << i
				p = append(p, b)
			}
		}
		offset, length = offset+n, length-n
	}
	return p
}

func (p program) within(limit int) []byte {
	if len(p) > limit {
		return nil
	}
	return p
}

// leap is the span that the comparisons below hand to the vectorised bytes.Equal.
const leap = 256

func commonPrefix(a, b []byte) int {
	limit, n := min(len(a), len(b)), 0
	for n+8 <= limit {
		if differing := binary.LittleEndian.Uint64(a[n:]) ^ binary.LittleEndian.Uint64(b[n:]); differing != 0 {
			return n + bits.TrailingZeros64(differing)/8
		}
		n += 8
		for n%leap == 32 && n+leap <= limit && bytes.Equal(a[n:n+leap], b[n:n+leap]) {
			n += leap
		}
	}
	for n < limit && a[n] == b[n] {
		n++
	}
	return n
}

func commonSuffix(a, b []byte) int {
	limit := min(len(a), len(b))
	a, b = a[len(a)-limit:], b[len(b)-limit:]
	end := limit
	for end >= leap && bytes.Equal(a[end-leap:end], b[end-leap:end]) {
		end -= leap
	}
	for end > 0 && a[end-1] == b[end-1] {
		end--
	}
	return limit - end
}
