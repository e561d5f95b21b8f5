// Package delta computes and applies deltas in Git's copy/insert encoding, so
// that the same bytes can serve a Lore pack and a Git pack.
//
// A delta starts with the sizes of the base and of the result, each an unsigned
// LEB128 number. Instructions follow to its end:
//
//   - A byte from 1 to 127 inserts that many following bytes.
//   - A byte with its top bit set copies from the base. Bits 0-3 say which of the
//     four little-endian offset bytes follow, and bits 4-6 which of the three
//     length bytes. Absent bytes are zero, and a length of zero means 65536.
package delta

import (
	"encoding/binary"
	"errors"
	"slices"
)

// ErrInvalid reports a delta that is malformed, too large or made for another base.
var ErrInvalid = errors.New("invalid delta")

// instruction copies length bytes at offset of the base, or inserts literal if that is set.
type instruction struct {
	offset, length int
	literal        []byte
}

// Apply builds the result of a delta in dst's memory, growing it if needed. It
// refuses a result of more than limit bytes. dst must not overlap base.
func Apply(dst, base, delta []byte, limit int) ([]byte, error) {
	size, program, ok := parseHeader(delta, len(base))
	if !ok || size > uint64(limit) {
		return nil, ErrInvalid
	}
	dst = slices.Grow(dst[:0], int(size))
	for len(program) > 0 {
		var step instruction
		step, program, ok = parseInstruction(program, len(base))
		if !ok || step.length > int(size)-len(dst) {
			return nil, ErrInvalid
		}
		if step.literal != nil {
			dst = append(dst, step.literal...)
		} else {
			dst = append(dst, base[step.offset:step.offset+step.length]...)
		}
	}
	if len(dst) != int(size) {
		return nil, ErrInvalid
	}
	return dst, nil
}

// Patch applies a delta that moves no bytes by overwriting base, at the cost of
// the delta's size alone. For any other delta it changes nothing and returns false.
func Patch(base, delta []byte) bool {
	size, program, ok := parseHeader(delta, len(base))
	if !ok || size != uint64(len(base)) {
		return false
	}
	for _, write := range [...]bool{false, true} {
		at := 0
		for rest := program; len(rest) > 0; {
			var step instruction
			step, rest, ok = parseInstruction(rest, len(base))
			if !ok || step.length > len(base)-at || step.literal == nil && step.offset != at {
				return false
			}
			if write {
				copy(base[at:], step.literal)
			}
			at += step.length
		}
		if at != len(base) {
			return false
		}
	}
	return true
}

func parseHeader(delta []byte, baseSize int) (size uint64, program []byte, ok bool) {
	wantedBase, n := binary.Uvarint(delta)
	if n <= 0 || wantedBase != uint64(baseSize) {
		return 0, nil, false
	}
	size, m := binary.Uvarint(delta[n:])
	if m <= 0 {
		return 0, nil, false
	}
	return size, delta[n+m:], true
}

func parseInstruction(program []byte, baseSize int) (step instruction, rest []byte, ok bool) {
	code, rest := program[0], program[1:]
	if code < copyCode {
		if code == 0 || int(code) > len(rest) {
			return step, nil, false
		}
		return instruction{length: int(code), literal: rest[:code]}, rest[code:], true
	}
	var fields uint64
	for i := range 7 {
		if code&(1<<i) == 0 {
			continue
		}
		if len(rest) == 0 {
			return step, nil, false
		}
		fields |= uint64(rest[0]) << (8 * i)
		rest = rest[1:]
	}
	offset, length := fields&0xFFFFFFFF, fields>>32
	if length == 0 {
		length = 1 << 16
	}
	return instruction{offset: int(offset), length: int(length)}, rest, offset+length <= uint64(baseSize)
}
