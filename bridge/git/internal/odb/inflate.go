package odb

import (
	"bufio"
	"io"
	"math"
	"os"
	"slices"

	"github.com/klauspost/compress/flate"
)

const (
	zlibHeaderSize = 2
	// Most entries are small deltas, so the first read of one is short.
	firstRead = 512
	laterRead = 32 << 10
)

// source reads a file from an offset, in growing pieces.
type source struct {
	file   *os.File
	offset int64
	next   int
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.file.ReadAt(p[:min(len(p), s.next)], s.offset)
	if s.offset, s.next = s.offset+int64(n), min(8*s.next, laterRead); n > 0 {
		err = nil
	}
	return n, err
}

// inflater reads headers and zlib streams. It leaves their checksums alone, since the
// object's id covers the same bytes.
type inflater struct {
	source source
	in     *bufio.Reader
	stream io.ReadCloser
}

func (f *inflater) seek(file *os.File, offset int64) {
	if f.source = (source{file, offset, firstRead}); f.in == nil {
		f.in = bufio.NewReaderSize(nil, laterRead)
	}
	f.in.Reset(&f.source)
}

// position returns the offset of the next byte of in.
func (f *inflater) position() int64 { return f.source.offset - int64(f.in.Buffered()) }

// start makes stream read the zlib stream that comes next.
func (f *inflater) start() {
	_, _ = f.in.Discard(zlibHeaderSize) // If that fails, so does the stream.
	if f.stream == nil {
		f.stream = flate.NewReader(f.in)
	} else {
		_ = f.stream.(flate.Resetter).Reset(f.in, nil) // It never fails.
	}
}

// read appends the next size bytes of stream to dst.
func (f *inflater) read(dst []byte, size int64) ([]byte, bool) {
	dst = slices.Grow(dst, int(size))
	end := len(dst) + int(size)
	_, err := io.ReadFull(f.stream, dst[len(dst):end])
	return dst[:end], err == nil
}

// streamAt reads the zlib stream at an offset of a file, with buffers of its own.
func streamAt(file *os.File, offset int64) io.ReadCloser {
	return flate.NewReader(bufio.NewReaderSize(io.NewSectionReader(file, offset+zlibHeaderSize, math.MaxInt64), 8*laterRead))
}
