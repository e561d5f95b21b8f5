package blobstore

import (
	"bytes"
	"context"
	"io"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Range is a part of some content. The zero value is all of it. A range that runs past the end
// stops there, and one that starts past it is invalid.
type Range struct {
	Offset int64
	// Length is 0 for all that follows.
	Length int64
}

// Get returns the content at an address, from here or else from the remote. It fails with
// storage.ErrNotFound or storage.ErrCorrupt rather than return other bytes.
func (p *Partition) Get(ctx context.Context, address storage.Address) ([]byte, error) {
	var content bytes.Buffer
	if _, err := p.GetStream(ctx, address, &content, Range{}); err != nil {
		return nil, err
	}
	return content.Bytes(), nil
}

// GetStream writes a range to w, and returns how many bytes that was. It reads and fetches only
// the fragments that hold the range.
func (p *Partition) GetStream(ctx context.Context, address storage.Address, w io.Writer, part Range) (int64, error) {
	written := &tally{batch: batchOf(ctx)}
	err := p.run(ctx, func() error {
		return p.reading(ctx, func(from *source) error {
			content, err := storage.Open(ctx, from, address)
			if err != nil {
				return err
			}
			length := content.Size() - part.Offset
			switch {
			case part.Offset < 0 || part.Length < 0:
				return invalidf("an offset or a length is negative")
			case length < 0:
				return invalidf("the offset %d lies past the end of %d bytes", part.Offset, content.Size())
			case part.Length > 0:
				length = min(length, part.Length)
			}
			return content.WriteRange(ctx, io.MultiWriter(w, written), part.Offset, length)
		})
	})
	return written.bytes, err
}

// GetFile creates or replaces a plain file, which appears whole or not at all. It makes the
// directories that lead to it.
func (p *Partition) GetFile(ctx context.Context, address storage.Address, path string, part Range) (written int64, err error) {
	if existing, err := os.Lstat(path); path == "" || err == nil && !existing.Mode().IsRegular() {
		return 0, invalidf("%q is not the path of a plain file", path)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return 0, err
	}
	err = disk.WriteFile(path, func(w io.Writer) (err error) {
		written, err = p.GetStream(ctx, address, w, part)
		return err
	})
	return written, err
}
