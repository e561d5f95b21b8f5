package git

import (
	"bufio"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/lorebridge/lorebridge/core/delta"
)

const (
	packHeaderSize = 12
	offsetDelta    = 6
	// minDeflate is the shortest body that is worth trying to compress.
	minDeflate = 96
)

// packed is what the index says of an entry.
type packed struct {
	offset int64
	crc    uint32
}

// packOutput counts and checksums the bytes on their way to the file.
type packOutput struct {
	*bufio.Writer
	offset int64
	crc    uint32
}

func (o *packOutput) Write(p []byte) (int, error) {
	o.offset, o.crc = o.offset+int64(len(p)), crc32.Update(o.crc, crc32.IEEETable, p)
	return o.Writer.Write(p)
}

func (p *Pack) writeAll(batch []addition) error {
	for _, a := range batch {
		start, body := p.out.offset, a.body
		header := entryHeader(byte(a.Type), int64(len(body)))
		if a.baseBody != nil {
			if changes := delta.Encode(a.baseBody, body, len(body)/2); changes != nil {
				header, body = appendDistance(entryHeader(offsetDelta, int64(len(changes))), start-p.entries[a.base].offset), changes
			}
		}
		err := p.write(header, len(body) >= minDeflate, func(w io.Writer) error {
			_, err := w.Write(body)
			return err
		})
		if err != nil {
			return err
		}
		p.entries = append(p.entries, packed{start, p.out.crc})
	}
	return nil
}

func (p *Pack) rewind(offset int64) error {
	if err := errors.Join(p.out.Flush(), p.file.Truncate(offset)); err != nil {
		return err
	}
	p.out.offset = offset
	_, err := p.file.Seek(offset, io.SeekStart)
	return err
}

func (p *Pack) write(header []byte, compress bool, body func(io.Writer) error) error {
	p.out.crc = 0
	if _, err := p.out.Write(header); err != nil {
		return err
	}
	stream := p.store
	if compress {
		stream = p.deflate
	}
	stream.Reset(&p.out)
	if err := body(stream); err != nil {
		return err
	}
	return stream.Close()
}

func entryHeader(kind byte, size int64) []byte {
	first := kind<<4 | byte(size&15)
	if size < 16 {
		return []byte{first}
	}
	return binary.AppendUvarint([]byte{first | 0x80}, uint64(size>>4))
}

func appendDistance(header []byte, distance int64) []byte {
	digits := []byte{byte(distance & 0x7F)}
	for distance >>= 7; distance > 0; distance >>= 7 {
		distance--
		digits = append([]byte{byte(distance) | 0x80}, digits...)
	}
	return append(header, digits...)
}
