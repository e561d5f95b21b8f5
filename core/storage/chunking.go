package storage

import (
	"bytes"
	"crypto/md5" //nolint:gosec // Lore derives its gear table from MD5; nothing is secured by it.
	"encoding/binary"
	"fmt"
	"sync"

	"github.com/jotfs/fastcdc-go"
)

// Chunking is a way to cut long content into leaves. The zero value is
// LoreChunking. Equal bytes cut differently have different hashes.
type Chunking struct {
	strategy      strategy
	min, avg, max int
	// onlyLong leaves uncut whatever fits in one fragment.
	onlyLong bool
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
	return Chunking{strategy: fastCDCStrategy, min: minSize, avg: averageSize, max: maxSize}, nil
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
func (c Chunking) uncutSize() int {
	if c.onlyLong {
		return MaxFragmentSize
	}
	return max(c.maxSize(), minListSize-1)
}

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

// The parameters of LoreChunking.
const (
	loreMinSize, loreAverageSize = 32 << 10, 64 << 10
	strictMask, looseMask        = 0x0000d90703537000, 0x0000d90f03530000
	// gearWindow is how many bytes the rolling hash depends on.
	gearWindow = 64
)

func loreCut(data []byte) int {
	even := data[:len(data)&^1]
	if len(even) <= loreMinSize {
		return len(data)
	}
	strict := min(len(even), loreAverageSize)
	hash, n := roll(0, even[loreMinSize:strict], strictMask)
	if loreMinSize+n < strict {
		return loreMinSize + n
	}
	if _, n = roll(hash, even[strict:], looseMask); strict+n < len(even) {
		return strict + n
	}
	return len(data)
}

// roll goes on with a hash until it has none of a mask's bits, and returns the place of the
// byte that made it so, or else len(data).
func roll(hash uint64, data []byte, mask uint64) (uint64, int) {
	table, i := gear(), 0
	for ; i+4 <= len(data); i += 4 {
		// Each of these depends on hash by one step, so the processor works on all at once.
		next := (*[4]byte)(data[i:])
		a := table[next[0]]
		b := a<<1 + table[next[1]]
		c := b<<1 + table[next[2]]
		last := hash<<4 + (c<<1 + table[next[3]])
		if (hash<<1+a)&mask == 0 || (hash<<2+b)&mask == 0 || (hash<<3+c)&mask == 0 || last&mask == 0 {
			break
		}
		hash = last
	}
	for ; i < len(data); i++ {
		if hash = hash<<1 + table[data[i]]; hash&mask == 0 {
			break
		}
	}
	return hash, i
}

// endsLoreLeaf reports whether loreCut would stop at size, unless it had stopped before.
func endsLoreLeaf(data []byte, size uint64) bool {
	if size < loreMinSize || size >= uint64(min(len(data), MaxFragmentSize)&^1) {
		return false
	}
	var hash, mask uint64 = 0, strictMask
	if size >= loreAverageSize {
		mask = looseMask
	}
	for _, b := range data[max(size-gearWindow, loreMinSize) : size+1] {
		hash = hash<<1 + gear()[b]
	}
	return hash&mask == 0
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
