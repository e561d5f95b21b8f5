package git

import (
	"bufio"
	"io"
	"sync"

	"github.com/klauspost/compress/zlib"

	"github.com/lorebridge/lorebridge/core/delta"
)

// Read returns the body of an object that was added, or nil if there is none.
func (p *Pack) Read(id ID) ([]byte, error) {
	m, has := p.objects[id]
	if !has {
		return nil, nil
	}
	if err := p.drain(); err != nil {
		return nil, err
	}
	return p.readAt(p.entries[m.number].offset)
}

func (p *Pack) readAt(offset int64) ([]byte, error) {
	in := bufio.NewReaderSize(io.NewSectionReader(p.file, offset, p.out.offset-offset), 1024)
	first, err := in.ReadByte()
	for more := first; err == nil && more&0x80 != 0; {
		more, err = in.ReadByte()
	}
	distance := int64(-1)
	for digit := byte(0x80); err == nil && first>>4&7 == offsetDelta && digit&0x80 != 0; {
		digit, err = in.ReadByte()
		distance = (distance+1)<<7 | int64(digit&0x7F)
	}
	if err != nil {
		return nil, err
	}
	body, err := inflate(in)
	if err != nil || distance < 0 {
		return body, err
	}
	base, err := p.readAt(offset - distance)
	if err != nil || delta.Patch(base, body) {
		return base, err
	}
	return delta.Apply(nil, base, body, maxBody)
}

const maxBody = 1<<31 - 1

var inflaters sync.Pool

func inflate(in io.Reader) (body []byte, err error) {
	stream, _ := inflaters.Get().(io.Reader)
	if resetter, reused := stream.(zlib.Resetter); reused {
		err = resetter.Reset(in, nil)
	} else {
		stream, err = zlib.NewReader(in)
	}
	if err != nil {
		return nil, err
	}
	defer inflaters.Put(stream)
	return io.ReadAll(stream)
}
