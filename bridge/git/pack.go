package git

import (
	"bufio"
	"io"
	"os"
	"path/filepath"

	"github.com/klauspost/compress/zlib"
)

const (
	// maxDeltaDepth is Git's own default.
	maxDeltaDepth = 50
	// batchBytes is how much gathers before it is written in the background.
	batchBytes = 1 << 20
)

// Pack is a pack that is being written for a repository. It holds each object
// once, and keeps about 100 bytes for each in memory. It is not safe for
// concurrent use.
type Pack struct {
	// IsPromised says that the remote will give whatever its objects name and Git lacks.
	IsPromised bool

	repository *Repository
	objects    map[ID]member
	batch      []addition
	batchSize  int
	// writing gives the result of the batch before. It is nil once that is in err.
	writing chan error
	err     error

	// The rest belongs to whoever is writing. entries is by the number of a member.
	file           *os.File
	out            packOutput
	deflate, store *zlib.Writer
	entries        []packed
}

type member struct {
	number int32
	// depth is at least the number of deltas that lead to the object.
	depth uint8
}

// addition is an object that is yet to be written, perhaps with a base.
type addition struct {
	Type
	body, baseBody []byte
	base           int32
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
	p := &Pack{repository: r, file: file, objects: map[ID]member{}}
	p.out.Writer = bufio.NewWriterSize(file, 256<<10)
	// The levels are valid, so these cannot fail.
	p.deflate, _ = zlib.NewWriterLevel(nil, zlib.DefaultCompression)
	p.store, _ = zlib.NewWriterLevel(nil, zlib.NoCompression)
	_, _ = p.out.Write(make([]byte, packHeaderSize))
	return p, nil
}

// Discard removes what is left of the pack outside the repository.
func (p *Pack) Discard() {
	_ = p.await()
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

// CanBeBase reports whether an object could be stored as a delta against one with an id.
func (p *Pack) CanBeBase(id ID) bool {
	m, has := p.objects[id]
	return has && m.depth < maxDeltaDepth
}

// Add puts an object in the pack. Given the body of a base too, it may store only the
// difference. Neither body may change afterwards. A failure may be reported by a later call.
func (p *Pack) Add(t Type, id ID, body []byte, base ID, baseBody []byte) error {
	if p.Has(id) {
		return nil
	}
	added, m := addition{Type: t, body: body}, member{number: int32(len(p.objects))}
	if from := p.objects[base]; baseBody != nil && p.CanBeBase(base) {
		added.baseBody, added.base, m.depth = baseBody, from.number, from.depth+1
	}
	p.objects[id], p.batch = m, append(p.batch, added)
	if p.batchSize += len(body) + len(added.baseBody); p.batchSize >= batchBytes {
		p.handOver()
	}
	return p.err
}

// handOver starts writing the batch, once the one before is written.
func (p *Pack) handOver() {
	batch := p.batch
	if p.batch, p.batchSize = nil, 0; p.await() == nil && len(batch) > 0 {
		result := make(chan error, 1)
		p.writing = result
		go func() { result <- p.writeAll(batch) }()
	}
}

func (p *Pack) await() error {
	if p.writing != nil {
		p.err, p.writing = <-p.writing, nil
	}
	return p.err
}

// drain puts all that was added in the file.
func (p *Pack) drain() error {
	if p.handOver(); p.await() != nil {
		return p.err
	}
	return p.out.Flush()
}

// AddStream puts a blob of any size in the pack, and returns its id.
func (p *Pack) AddStream(size int64, write func(io.Writer) error) (ID, error) {
	if p.handOver(); p.await() != nil {
		return ID{}, p.err
	}
	start, hasher := p.out.offset, p.repository.Format.NewHasher(Blob, size)
	err := p.write(entryHeader(byte(Blob), size), true, func(w io.Writer) error { return write(io.MultiWriter(w, hasher)) })
	if err != nil {
		return ID{}, err
	}
	id := hasher.ID()
	if p.Has(id) {
		return id, p.rewind(start)
	}
	p.objects[id], p.entries = member{number: int32(len(p.entries))}, append(p.entries, packed{start, p.out.crc})
	return id, nil
}
