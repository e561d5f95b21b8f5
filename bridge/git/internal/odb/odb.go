// Package odb reads Git's loose objects and packs directly, which spares a process and a
// pipe for each byte. It is only a short cut: it declines whatever it cannot find or make
// sense of, and vouches for nothing. The caller checks ids, and asks Git for the rest.
package odb

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/lorebridge/lorebridge/core/cache"
)

const (
	// maxWhole is the largest object that is read into memory, unless it is part of a chain.
	maxWhole = 1 << 20
	// maxChained is the largest delta, base or result.
	maxChained = 32 << 20
	// maxPacks and maxDirectories bound the files that are kept open.
	maxPacks       = 128
	maxDirectories = 8
)

// Object has its body in memory or, if that is large, a way to read it.
type Object struct {
	// Type is numbered as in packs.
	Type byte
	Size int64
	// Body must not be changed.
	Body []byte
	// Open is nil if there is a Body. It may be called beside Read.
	Open func() (io.ReadCloser, error)
}

// DB is a directory of objects, with those that it borrows from. It is not safe for
// concurrent use.
type DB struct {
	dirs  []string
	packs []*pack
	bases *cache.LRU[place, Object]
	inflater
	chain
}

// Open lists the packs that are there now. cacheSize bounds the memory for delta bases.
func Open(dir string, idSize, cacheSize int) *DB {
	db := &DB{dirs: []string{dir}, bases: cache.New[place, Object](cacheSize)}
	for i := 0; i < min(len(db.dirs), maxDirectories); i++ {
		db.addPacks(filepath.Join(db.dirs[i], "pack"), idSize)
		alternates, _ := os.ReadFile(filepath.Join(db.dirs[i], "info", "alternates"))
		for line := range bytes.Lines(alternates) {
			other := strings.TrimSpace(string(line))
			if !filepath.IsAbs(other) {
				other = filepath.Join(db.dirs[i], other)
			}
			db.dirs = append(db.dirs, other)
		}
	}
	db.dirs = db.dirs[:min(len(db.dirs), maxDirectories)]
	return db
}

func (db *DB) addPacks(dir string, idSize int) {
	files, _ := os.ReadDir(dir)
	for _, file := range files {
		if name, isIndex := strings.CutSuffix(file.Name(), ".idx"); isIndex && len(db.packs) < maxPacks {
			if p := openPack(filepath.Join(dir, name), int32(len(db.packs)), idSize); p != nil {
				db.packs = append(db.packs, p)
			}
		}
	}
}

// Read returns the object that is filed under an id.
func (db *DB) Read(id []byte) (Object, bool) {
	for i, p := range db.packs {
		if offset, found := p.find(id); found {
			db.packs[0], db.packs[i] = p, db.packs[0] // The next is probably there too.
			return db.unpack(p, offset)
		}
	}
	for _, dir := range db.dirs {
		if object, found := db.readLoose(dir, id); found {
			return object, true
		}
	}
	return Object{}, false
}

// Close releases the files.
func (db *DB) Close() {
	for _, p := range db.packs {
		p.close()
	}
	db.packs = nil
}
