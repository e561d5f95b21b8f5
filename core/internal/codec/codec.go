// Package codec compresses and expands the payloads of fragments.
package codec

import (
	"runtime"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// The options are constants, so the constructors cannot fail. Frames carry no
// checksum because every payload is checked against its hash.
var (
	encoders = newPool(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderCRC(false), zstd.WithWindowSize(256<<10), zstd.WithSingleSegment(true),
			zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithLowerEncoderMem(true))
		return e
	})
	decoders = newPool(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderConcurrency(1))
		return d
	})
)

// pool lends coders, at most one for each processor. They take megabytes, so it makes
// only as many as are used at once.
type pool[T any] struct {
	create func() T
	slots  chan struct{}
	mu     sync.Mutex
	idle   []T

	limiting sync.Mutex
	// withheld counts the slots that limit keeps filled.
	withheld int
}

func newPool[T any](create func() T) *pool[T] {
	return &pool[T]{create: create, slots: make(chan struct{}, runtime.GOMAXPROCS(0))}
}

func (p *pool[T]) take() (coder T) {
	p.slots <- struct{}{}
	p.mu.Lock()
	defer p.mu.Unlock()
	if last := len(p.idle) - 1; last >= 0 {
		coder, p.idle = p.idle[last], p.idle[:last]
		return coder
	}
	return p.create()
}

func (p *pool[T]) give(coder T) {
	p.mu.Lock()
	p.idle = append(p.idle, coder)
	p.mu.Unlock()
	<-p.slots
}

// limit lends at most some coders from now on, or with 0 as many as at first.
func (p *pool[T]) limit(most int) {
	p.limiting.Lock()
	defer p.limiting.Unlock()
	wanted := 0
	if most > 0 {
		wanted = max(cap(p.slots)-most, 0)
	}
	for ; p.withheld < wanted; p.withheld++ {
		p.slots <- struct{}{}
	}
	for ; p.withheld > wanted; p.withheld-- {
		<-p.slots
	}
}

// LimitCompression bounds the calls of Compress that work at once; see pool.limit.
func LimitCompression(most int) { encoders.limit(most) }

// Compress returns data as one Zstandard frame in dst's memory, and whether that
// saves the 5% below which Lore keeps data as it is.
func Compress(dst, data []byte) ([]byte, bool) {
	if looksRandom(data) {
		return dst, false
	}
	encoder := encoders.take()
	defer encoders.give(encoder)
	dst = encoder.EncodeAll(data, dst[:0])
	return dst, len(dst) < len(data)*95/100
}

// looksRandom tells, from samples all over some long data, that it is compressed or encrypted.
// Two random bytes are equal once in 256 times, and those of any other data more often.
func looksRandom(data []byte) bool {
	const (
		samples, sampleSize = 32, 64
		sampled             = samples * sampleSize
		randomPairs         = sampled * (sampled - 1) / 2 / 256
	)
	if len(data) < 8*sampled {
		return false
	}
	var counts [256]int
	equalPairs := 0
	for i := range samples {
		for _, b := range data[(len(data)-sampleSize)/(samples-1)*i:][:sampleSize] {
			equalPairs += counts[b]
			counts[b]++
		}
	}
	return equalPairs < randomPairs*21/20
}

// Decompress expands a Zstandard frame of at most limit bytes in dst's memory.
func Decompress(dst, frame []byte, limit int) ([]byte, error) {
	// The decoder's fast path writes up to this far beyond the end of its output.
	const slack = 16
	var header zstd.Header
	if header.Decode(frame) == nil && header.HasFCS && header.FrameContentSize < uint64(limit) {
		limit = int(header.FrameContentSize)
	}
	decoder := decoders.take()
	defer decoders.give(decoder)
	data, err := decoder.DecodeAll(frame, slices.Grow(dst[:0], limit+slack))
	if err == nil && len(data) > limit {
		return nil, zstd.ErrDecoderSizeExceeded
	}
	return data, err
}

// DecompressLZ4 expands a raw LZ4 block of at most limit bytes in dst's memory.
func DecompressLZ4(dst, block []byte, limit int) ([]byte, error) {
	// The decoder faults on a nil slice, even of no bytes.
	dst = slices.Grow(dst[:0], max(limit, 1))[:limit]
	n, err := lz4.UncompressBlock(block, dst)
	if err != nil {
		return nil, err
	}
	return dst[:n], nil
}
