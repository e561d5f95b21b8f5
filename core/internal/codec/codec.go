// Package codec compresses and expands the payloads of fragments.
package codec

import (
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// The options are constants, so the constructors cannot fail. Frames carry no
// checksum because every payload is checked against its hash.
var (
	encoder = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderCRC(false), zstd.WithWindowSize(512<<10),
			zstd.WithEncoderLevel(zstd.SpeedDefault), zstd.WithSingleSegment(true))
		return e
	})
	decoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true))
		return d
	})
)

// Compress returns data as one Zstandard frame in dst's memory, and whether that
// saves the 5% below which Lore keeps data as it is.
func Compress(dst, data []byte) ([]byte, bool) {
	dst = encoder().EncodeAll(data, dst[:0])
	return dst, len(dst) < len(data)*95/100
}

// Decompress expands a Zstandard frame of at most limit bytes in dst's memory.
func Decompress(dst, frame []byte, limit int) ([]byte, error) {
	// The decoder's fast path writes up to this far beyond the end of its output.
	const slack = 16
	var header zstd.Header
	if header.Decode(frame) == nil && header.HasFCS && header.FrameContentSize < uint64(limit) {
		limit = int(header.FrameContentSize)
	}
	data, err := decoder().DecodeAll(frame, slices.Grow(dst[:0], limit+slack))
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
