package codec

import (
	"bytes"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func TestExpansionIsBounded(t *testing.T) {
	data := bytes.Repeat([]byte("tide "), 50_000)
	frame, pays := Compress([]byte("reused"), data)
	expect.Equal(t, "compression pays", pays, true)

	// A frame from a streaming encoder does not state its size.
	var stream bytes.Buffer
	encoder := expect.Value(zstd.NewWriter(&stream))(t)
	expect.Value(encoder.Write(data))(t)
	expect.OK(t, encoder.Close())

	block := make([]byte, lz4.CompressBlockBound(len(data)))
	block = block[:expect.Value(lz4.CompressBlock(data, block, nil))(t)]

	for name, test := range map[string]struct {
		expand  func(dst, payload []byte, limit int) ([]byte, error)
		payload []byte
	}{"frame": {Decompress, frame}, "stream": {Decompress, stream.Bytes()}, "block": {DecompressLZ4, block}} {
		for _, dst := range [][]byte{nil, make([]byte, 3, 2*len(data))} {
			for _, limit := range []int{len(data), len(data) + 100} {
				expect.Bytes(t, name, expect.Value(test.expand(dst, test.payload, limit))(t), data)
			}
			for _, limit := range []int{0, len(data) - 1} {
				expect.Fails(t, "expanding a "+name+" beyond its limit", expect.Err(test.expand(dst, test.payload, limit)))
			}
		}
	}
}

func TestLimitLeavesThatManyCoders(t *testing.T) {
	p := &pool[int]{slots: make(chan struct{}, 8)}
	for _, step := range [][2]int{{3, 3}, {1, 1}, {5, 5}, {100, 8}, {2, 2}, {0, 8}} {
		p.limit(step[0])
		expect.Equal(t, "the free slots", cap(p.slots)-len(p.slots), step[1])
	}
}
