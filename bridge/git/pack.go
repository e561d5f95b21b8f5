package git

import (
	"bufio"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"sync"

	"github.com/klauspost/compress/zlib"

	"github.com/lorebridge/lorebridge/core/delta"
)

const (
	packHeaderSize = 12
	offsetDelta    = 6
	// maxDeltaDepth is Git's own default.
	maxDeltaDepth = 50
	// minDeflate is the shortest body that is worth trying to compress.
	minDeflate = 96
)

// Pack is a pack that is being written for a repository. It holds each object
// once, and keeps about 100 bytes for each in memory. It is not safe for
// concurrent use.
type Pack struct {
	// IsPromised says that the remote will give whatever its objects name and Git lacks.
	IsPromised bool

	repository *Repository
	file       *os.File
	out        packOutput
	deflate    *zlib.Writer
	store      *zlib.Writer
	objects    map[ID]packed
}

type packed struct {
	offset int64
	crc    uint32
	depth  uint8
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

// NewPack starts a pack. Nothing of it is visible in the repository until Install.
func (r *Repository) NewPack() (*Pack, error) {
	dir := filepath.Join(r.objectsDir, "pack")
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	file, err := createTemporary(dir)
	if err != nil {
		return nil, err
	}
	p := &Pack{repository: r, file: file, objects: map[ID]packed{}}
	p.out.Writer = bufio.NewWriterSize(file, 256<<10)
	// The levels are valid, so these cannot fail.
	p.deflate, _ = zlib.NewWriterLevel(nil, zlib.DefaultCompression)
	p.store, _ = zlib.NewWriterLevel(nil, zlib.NoCompression)
	_, _ = p.out.Write(make([]byte, packHeaderSize))
	return p, nil
}

// Discard removes what is left of the pack outside the repository.
func (p *Pack) Discard() {
	_ = p.file.Close()
	_ = os.Remove(p.file.Name())
}

// Has reports whether an object was added.
func (p *Pack) Has(id ID) bool {
	_, has := p.objects[id]
	return has
}

// Count returns the number of objects.
func (p *Pack) Count() int { return len(p.objects) }

// Size returns the bytes written so far.
func (p *Pack) Size() int64 { return p.out.offset }

// Add puts an object in the pack. If base is in the pack too, readBase may be
// called for its body, so that only the difference is stored; it may return nil.
func (p *Pack) Add(t Type, id ID, body []byte, base ID, readBase func() []byte) error {
	if _, has := p.objects[id]; has {
		return nil
	}
	entry := packed{offset: p.out.offset}
	header := entryHeader(byte(t), int64(len(body)))
	if from, has := p.objects[base]; has && from.depth < maxDeltaDepth {
		if changes := delta.Encode(readBase(), body, len(body)/2); changes != nil {
			header = appendDistance(entryHeader(offsetDelta, int64(len(changes))), entry.offset-from.offset)
			body, entry.depth = changes, from.depth+1
		}
	}
	err := p.write(header, len(body) >= minDeflate, func(w io.Writer) error {
		_, err := w.Write(body)
		return err
	})
	entry.crc = p.out.crc
	p.objects[id] = entry
	return err
}

// AddStream puts a blob of any size in the pack, and returns its id.
func (p *Pack) AddStream(size int64, write func(io.Writer) error) (ID, error) {
	entry, hasher := packed{offset: p.out.offset}, p.repository.Format.NewHasher(Blob, size)
	err := p.write(entryHeader(byte(Blob), size), true, func(w io.Writer) error { return write(io.MultiWriter(w, hasher)) })
	if err != nil {
		return ID{}, err
	}
	id := hasher.ID()
	if _, has := p.objects[id]; has {
		return id, p.rewind(entry.offset)
	}
	entry.crc = p.out.crc
	p.objects[id] = entry
	return id, nil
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

// Read returns the body of an object that was added, or nil if there is none.
func (p *Pack) Read(id ID) ([]byte, error) {
	entry, has := p.objects[id]
	if !has {
		return nil, nil
	}
	if err := p.out.Flush(); err != nil {
		return nil, err
	}
	return p.readAt(entry.offset)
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
