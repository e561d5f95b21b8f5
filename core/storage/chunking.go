package storage

import (
	"bytes"
	"crypto/md5" //nolint:gosec // Lore derives its gear table from MD5; nothing is secured by it.
	"encoding/binary"
	"fmt"
	"io"
	"sync"

	"github.com/jotfs/fastcdc-go"
)

// Chunking is a way to cut long content into leaves. The zero value is
// LoreChunking. Equal bytes cut differently have different hashes.
type Chunking struct {
	strategy      strategy
	min, avg, max int
}

type strategy uint8

const (
	loreStrategy strategy = iota
	fastCDCStrategy
	fixedStrategy
)

// minChunkSize keeps a list of three or more entries shorter than the content that it spans.
const minChunkSize = 64

// LoreChunking cuts where Epic's implementation does: FastCDC 2020 with leaves
// of 32 KiB to 256 KiB.
func LoreChunking() Chunking { return Chunking{} }

// FastCDCChunking cuts by content, with the given leaf sizes.
func FastCDCChunking(minSize, averageSize, maxSize int) (Chunking, error) {
	if minSize < minChunkSize || minSize >= averageSize || averageSize >= maxSize || maxSize > MaxFragmentSize {
		return Chunking{}, fmt.Errorf("chunk sizes %d, %d and %d must rise, from at least %d to at most %d",
			minSize, averageSize, maxSize, minChunkSize, MaxFragmentSize)
	}
	return Chunking{fastCDCStrategy, minSize, averageSize, maxSize}, nil
}

// FixedChunking cuts every size bytes.
func FixedChunking(size int) (Chunking, error) {
	if size < minChunkSize || size > MaxFragmentSize {
		return Chunking{}, fmt.Errorf("chunk size %d must be from %d to %d", size, minChunkSize, MaxFragmentSize)
	}
	return Chunking{strategy: fixedStrategy, max: size}, nil
}

// uncutSize is the longest content that is one fragment. A list may not be longer
// than its content.
func (c Chunking) uncutSize() int { return max(c.maxSize(), minListSize-1) }

// maxSize is the longest leaf.
func (c Chunking) maxSize() int {
	if c.strategy == loreStrategy {
		return MaxFragmentSize
	}
	return c.max
}

// cut returns the length of the leaf that starts data. Unless the content ends
// there, data holds at least maxSize bytes.
func (c Chunking) cut(data []byte) (int, error) {
	data = data[:min(len(data), c.maxSize())]
	switch c.strategy {
	case loreStrategy:
		return loreCut(data), nil
	case fastCDCStrategy:
		return c.fastCDCCut(data)
	default:
		return len(data), nil
	}
}

var gear = sync.OnceValue(func() *[256]uint64 {
	var table [256]uint64
	for b := range table {
		digest := md5.Sum(bytes.Repeat([]byte{byte(b)}, 64)) //nolint:gosec // See the import.
		table[b] = binary.BigEndian.Uint64(digest[:])
	}
	return &table
})

func loreCut(data []byte) int {
	const (
		minSize, averageSize  = 32 << 10, 64 << 10
		strictMask, looseMask = 0x0000d90703537000, 0x0000d90f03530000
	)
	table, even := gear(), data[:len(data)&^1]
	var hash uint64
	i := minSize
	for ; i < min(len(even), averageSize); i++ {
		if hash = hash<<1 + table[even[i]]; hash&strictMask == 0 {
			return i
		}
	}
	for ; i < len(even); i++ {
		if hash = hash<<1 + table[even[i]]; hash&looseMask == 0 {
			return i
		}
	}
	return len(data)
}

// fastCDCTable guards the library's package-level table, which making a chunker
// writes and running one reads.
var fastCDCTable sync.Mutex

// fastCDCCut gives the library bytes that are already read, because it would take
// a stream that was cut short for a complete one.
func (c Chunking) fastCDCCut(data []byte) (int, error) {
	fastCDCTable.Lock()
	defer fastCDCTable.Unlock()
	chunker, err := fastcdc.NewChunker(bytes.NewReader(data), fastcdc.Options{
		MinSize: c.min, AverageSize: c.avg, MaxSize: c.max, BufSize: c.max + 1,
	})
	if err != nil {
		return 0, err
	}
	chunk, err := chunker.Next()
	return chunk.Length, err
}

type splitBuffer [4 * MaxFragmentSize]byte

var splitBuffers = sync.Pool{New: func() any { return new(splitBuffer) }}

// splitter cuts a stream into leaves.
type splitter struct {
	chunking Chunking
	source   io.Reader
	buffer   *splitBuffer
	unread   []byte
	ended    bool
}

// fill buffers more than one longest leaf, or all that is left.
func (s *splitter) fill() error {
	if s.ended || len(s.unread) > s.chunking.maxSize() {
		return nil
	}
	n := copy(s.buffer[:], s.unread)
	for n < len(s.buffer) && !s.ended {
		got, err := s.source.Read(s.buffer[n:])
		// Only io.EOF itself is a clean end; an error that wraps it is a failure.
		if s.ended = err == io.EOF; err != nil && !s.ended {
			return err
		}
		n += got
	}
	s.unread = s.buffer[:n]
	return nil
}

// next returns the next leaf in memory of its own, or nil after the last.
func (s *splitter) next() ([]byte, error) {
	if err := s.fill(); err != nil || len(s.unread) == 0 {
		return nil, err
	}
	n, err := s.chunking.cut(s.unread)
	leaf := bytes.Clone(s.unread[:n])
	s.unread = s.unread[n:]
	return leaf, err
}
