package odb

import (
	"bytes"
	"encoding/binary"
	"os"
	"sort"

	"github.com/edsrzf/mmap-go"
)

const (
	indexMagic = "\xfftOc\x00\x00\x00\x02"
	fanoutSize = 256 * 4
	// largeOffset marks an offset that is really a place in the table of 8-byte ones.
	largeOffset = 1 << 31
)

// pack is a pack with its index, which must be of version 2.
type pack struct {
	number        int32
	file          *os.File
	index         mmap.MMap
	idSize, count int
}

// openPack returns nil if the pack is of no use.
func openPack(path string, number int32, idSize int) *pack {
	file, err := os.Open(path + ".idx")
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }()
	p := &pack{number: number, idSize: idSize}
	if p.index, err = mmap.Map(file, mmap.RDONLY, 0); err != nil {
		return nil
	}
	if len(p.index) >= len(indexMagic)+fanoutSize && bytes.HasPrefix(p.index, []byte(indexMagic)) {
		p.count = p.upTo(255)
		if p.count > 0 && p.count <= (len(p.index)-len(indexMagic)-fanoutSize)/(idSize+8) {
			if p.file, err = os.Open(path + ".pack"); err == nil {
				return p
			}
		}
	}
	_ = p.index.Unmap()
	return nil
}

func (p *pack) close() { _, _ = p.index.Unmap(), p.file.Close() }

// upTo counts the ids whose first byte is at most first.
func (p *pack) upTo(first int) int {
	if first < 0 {
		return 0
	}
	return int(binary.BigEndian.Uint32(p.index[len(indexMagic)+4*first:]) &^ largeOffset)
}

// find returns the offset of an object.
func (p *pack) find(id []byte) (int64, bool) {
	ids := p.index[len(indexMagic)+fanoutSize:]
	high := min(p.upTo(int(id[0])), p.count)
	low := min(p.upTo(int(id[0])-1), high)
	i, found := sort.Find(high-low, func(i int) int { return bytes.Compare(id, ids[(low+i)*p.idSize:][:p.idSize]) })
	if !found {
		return 0, false
	}
	offsets := ids[p.count*(p.idSize+4):]
	offset := int64(binary.BigEndian.Uint32(offsets[4*(low+i):]))
	if offset < largeOffset {
		return offset, true
	}
	at := 4*int64(p.count) + 8*(offset-largeOffset)
	if at+8 > int64(len(offsets)) {
		return 0, false
	}
	return int64(binary.BigEndian.Uint64(offsets[at:])), true
}
