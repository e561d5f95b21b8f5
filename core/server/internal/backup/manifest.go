package backup

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	manifestFile = "manifest"
	// keysName stands for the keys wherever a file is named.
	keysName = "keys"
)

type manifest struct {
	// Time is when the keys were read.
	Time time.Time `json:"time"`
	// Server is a hash of the link key, which a server keeps for life.
	Server storage.Hash `json:"server"`
	// Founded is when the data directory was made or restored, in Unix nanoseconds. Files
	// of one name in two directories need not start alike.
	Founded int64   `json:"founded"`
	Keys    []piece `json:"keys"`
	Files   []file  `json:"files"`
}

type file struct {
	// Path is slash-separated, and starts at the data directory.
	Path    string  `json:"path"`
	Private bool    `json:"private,omitempty"`
	Pieces  []piece `json:"pieces"`
}

type piece struct {
	Hash storage.Hash `json:"hash"`
	Size int64        `json:"size"`
	// Tail is the hash of its last tailSize bytes, or of all if there are fewer.
	Tail storage.Hash `json:"tail"`
}

func (f file) size() (size int64) {
	for _, p := range f.Pieces {
		size += p.Size
	}
	return size
}

// all returns the files, and the keys as one.
func (m *manifest) all() []file { return append([]file{{Path: keysName, Pieces: m.Keys}}, m.Files...) }

// Summary describes a backup.
type Summary struct {
	// Time is the moment as of which it has the repositories.
	Time  time.Time `json:"time"`
	Files int       `json:"files"`
	Bytes int64     `json:"bytes"`
	// Copied and Dropped are the bytes that it gained and lost, if it has just been made.
	Copied  int64 `json:"copiedBytes"`
	Dropped int64 `json:"droppedBytes"`
}

func (m *manifest) summary() Summary {
	s := Summary{Time: m.Time, Files: len(m.Files)}
	for _, f := range m.all() {
		s.Bytes += f.size()
	}
	return s
}

func (m *manifest) countPieces() (count int) {
	for _, f := range m.all() {
		count += len(f.Pieces)
	}
	return count
}

func (a archive) readManifest() (*manifest, error) {
	content, err := os.ReadFile(a.path(manifestFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w in %s: the first one did not finish, or its %s is lost", ErrNoBackup, a, manifestFile)
	} else if err != nil {
		return nil, err
	}
	m := &manifest{}
	sum, body, _ := bytes.Cut(content, []byte("\n"))
	if string(sum) != storage.Sum(body).String() || json.Unmarshal(body, m) != nil || slices.ContainsFunc(m.all(), file.isImpossible) {
		return nil, &DamageError{string(a), []Damage{{File: manifestFile, Problem: "does not match its checksum"}}}
	}
	return m, nil
}

func (f file) isImpossible() bool {
	_, err := filepath.Localize(f.Path)
	return err != nil || slices.ContainsFunc(f.Pieces, func(p piece) bool { return p.Size < 0 || p.Size > pieceSize })
}

func (a archive) writeManifest(m *manifest) error {
	body, err := json.MarshalIndent(m, "", "\t")
	if err != nil {
		return err
	}
	body = append(body, '\n')
	return writePrivate(a.path(manifestFile), append([]byte(storage.Sum(body).String()+"\n"), body...))
}
