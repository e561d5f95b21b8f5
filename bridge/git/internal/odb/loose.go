package odb

import (
	"bytes"
	"encoding/hex"
	"io"
	"os"
	"path/filepath"
	"strconv"
)

const maxLooseHeader = 32

var looseTypes = map[string]byte{"commit": 1, "tree": 2, "blob": 3, "tag": 4}

// readLoose reads a file that is one zlib stream of the type, a space, the size, a zero
// byte and the body.
func (db *DB) readLoose(dir string, id []byte) (object Object, ok bool) {
	path := filepath.Join(dir, hex.EncodeToString(id[:1]), hex.EncodeToString(id[1:]))
	file, err := os.Open(path)
	if err != nil {
		return object, false
	}
	defer func() { _ = file.Close() }()
	db.seek(file, 0)
	db.start()
	var header []byte
	for !bytes.HasSuffix(header, []byte{0}) {
		if header, ok = db.read(header, 1); !ok || len(header) > maxLooseHeader {
			return object, false
		}
	}
	name, size, _ := bytes.Cut(header[:len(header)-1], []byte{' '})
	object.Type = looseTypes[string(name)]
	if object.Size, err = strconv.ParseInt(string(size), 10, 64); err != nil || object.Type == 0 || object.Size < 0 {
		return object, false
	}
	if object.Size > maxWhole {
		object.Open = func() (io.ReadCloser, error) { return openLoose(path, len(header)) }
	} else {
		object.Body, ok = db.read(nil, object.Size)
	}
	return object, ok
}

func openLoose(path string, headerSize int) (io.ReadCloser, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	stream := streamAt(file, 0)
	_, _ = io.CopyN(io.Discard, stream, int64(headerSize)) // If that fails, so does the next read.
	return struct {
		io.Reader
		io.Closer
	}{stream, file}, nil
}
