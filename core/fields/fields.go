// Package fields reads and writes the plain binary records of Lorebridge's own
// formats: fixed-size fields, and fields that follow their length in unsigned LEB128.
package fields

import "encoding/binary"

// AppendSized adds a field with its length to dst.
func AppendSized[T ~string | ~[]byte](dst []byte, field T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(field))), field...)
}

// Reader takes fields from the front of a record. Past the end it returns zeros,
// so callers need check Short only once. Results share the record's memory.
type Reader struct {
	data  []byte
	short bool
}

// NewReader starts at the first byte of a record.
func NewReader(record []byte) *Reader { return &Reader{data: record} }

// More reports whether any bytes are left.
func (r *Reader) More() bool { return len(r.data) > 0 }

// Short reports whether a field ran past the end.
func (r *Reader) Short() bool { return r.short }

// Fixed takes size bytes.
func (r *Reader) Fixed(size int) []byte {
	if size > len(r.data) {
		r.data, r.short = nil, true
		return make([]byte, size)
	}
	field := r.data[:size:size]
	r.data = r.data[size:]
	return field
}

// Number takes a number in unsigned LEB128.
func (r *Reader) Number() uint64 {
	value, size := binary.Uvarint(r.data)
	if size <= 0 {
		r.data, r.short = nil, true
		return 0
	}
	r.data = r.data[size:]
	return value
}

// Sized takes a field that AppendSized wrote.
func (r *Reader) Sized() []byte {
	size := r.Number()
	if size > uint64(len(r.data)) {
		r.data, r.short = nil, true
		return nil
	}
	return r.Fixed(int(size))
}

// Rest takes all that is left.
func (r *Reader) Rest() []byte { return r.Fixed(len(r.data)) }
