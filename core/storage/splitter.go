package storage

import (
	"io"
	"slices"
	"sync"
)

type splitBuffer [4 * MaxFragmentSize]byte

var splitBuffers = sync.Pool{New: func() any { return new(splitBuffer) }}

// splitter cuts a stream into leaves.
type splitter struct {
	chunking Chunking
	source   io.Reader
	buffer   *splitBuffer
	unread   []byte
	ended    bool
	// agreed holds the sizes, each once, of the leaves that a search found to be as expected.
	agreed []int
}

// fill buffers more than the longest fragment, or all that is left.
func (s *splitter) fill() error {
	if s.ended || len(s.unread) > s.chunking.uncutSize() {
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

// agreements is how many sizes of leaf show that an earlier version was cut by LoreChunking.
// FixedChunking has two at most, and another hash agrees on a cut about once in 2^15 times.
const agreements = 8

// next returns the next leaf, which is valid until the next call, or nil after the last. If the
// bytes go on with an expected leaf that ends at a cut, there is no need to search for one,
// provided that the earlier version was cut in this way: any other may have passed over a cut.
func (s *splitter) next(expected Piece) (leaf []byte, hash Hash, err error) {
	if err := s.fill(); err != nil || len(s.unread) == 0 {
		return nil, hash, err
	}
	n, isGuided := int(expected.Size), len(s.agreed) == agreements
	if hash = expected.Hash; !isGuided || !endsLoreLeaf(s.unread, expected.Size) || Sum(s.unread[:n]) != hash {
		if n, err = s.chunking.cut(s.unread); err != nil {
			return nil, hash, err
		}
		hash = Sum(s.unread[:n])
	}
	if !isGuided && hash == expected.Hash && s.chunking.strategy == loreStrategy && !slices.Contains(s.agreed, n) {
		s.agreed = append(s.agreed, n)
	}
	leaf, s.unread = s.unread[:n], s.unread[n:]
	return leaf, hash, nil
}
