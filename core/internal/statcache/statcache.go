// Package statcache remembers which content a file was seen to hold, so that it need
// not be read again while its status stays the same.
//
// # Format
//
// The file is "LBSTAT", a u16 version, now 1, and 8 zero bytes, then fingerprints of 16
// bytes in no order. Each is the 128-bit XXH3 of a file's size, times and inode, a
// content hash and the file's path. A wrong or lost one only costs a read, so the file is
// appended to with no lock and never synced.
package statcache

import (
	"encoding/binary"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"github.com/lorebridge/lorebridge/core/storage"
)

const header = "LBSTAT\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00"

type fingerprint [16]byte

// Cache is safe for concurrent use.
type Cache struct {
	path string
	load sync.Once
	// known gives each stored fingerprint its place in used.
	known    map[fingerprint]int
	used     []atomic.Bool
	isLoaded atomic.Bool

	mu    sync.Mutex
	added []addition
}

type addition struct {
	fingerprint
	// changed is the later of the file's times, in Unix nanoseconds.
	changed int64
}

// New returns the cache in a file, which is read only once it is needed.
func New(path string) *Cache { return &Cache{path: path} }

func fingerprintOf(path string, info fs.FileInfo, content storage.Hash) addition {
	modified := info.ModTime().UnixNano()
	changed, inode := identity(info)
	data := make([]byte, 0, 256)
	for _, field := range [...]uint64{uint64(info.Size()), uint64(modified), uint64(changed), inode} {
		data = binary.LittleEndian.AppendUint64(data, field)
	}
	if changed == 0 {
		changed = modified
	}
	return addition{xxh3.Hash128(append(append(data, content[:]...), path...)).Bytes(), changed}
}

// IsLoaded reports whether Holds costs nothing more than a look-up.
func (c *Cache) IsLoaded() bool { return c.isLoaded.Load() }

// Holds reports whether a file with this status is known to hold some content.
func (c *Cache) Holds(path string, info fs.FileInfo, content storage.Hash) bool {
	c.load.Do(c.read)
	i, found := c.known[fingerprintOf(path, info, content).fingerprint]
	if found {
		c.used[i].Store(true)
	}
	return found
}

func (c *Cache) read() {
	defer c.isLoaded.Store(true)
	data, _ := os.ReadFile(c.path)
	if len(data) < len(header) || string(data[:len(header)]) != header {
		return
	}
	count := len(data) / len(fingerprint{})
	c.known, c.used = make(map[fingerprint]int, count), make([]atomic.Bool, count)
	for i := 1; i < count; i++ {
		c.known[fingerprint(data[i*len(fingerprint{}):])] = i
	}
}

// Add notes the content of a file, whose status was the same before and after it was read.
func (c *Cache) Add(path string, info fs.FileInfo, content storage.Hash) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.added = append(c.added, fingerprintOf(path, info, content))
}

// Save stores what was added. If every file has been looked up, it may also drop the
// fingerprints that none matched. The cache is of no further use.
func (c *Cache) Save(sawAll bool) {
	var kept []byte
	for print, i := range c.known {
		if sawAll && c.used[i].Load() {
			kept = append(kept, print[:]...)
		}
	}
	rewrite := sawAll && len(c.used) > len(kept)/len(fingerprint{})*3/2+256
	if !rewrite {
		if kept = nil; len(c.added) == 0 {
			return
		}
	}
	file, now := c.open(rewrite)
	if file == nil {
		return
	}
	defer func() { _ = file.Close() }()
	for _, a := range c.added {
		// Within one tick of the file system's clock, a file can change and keep its times.
		if a.changed < now {
			kept = append(kept, a.fingerprint[:]...)
		}
	}
	_, _ = file.Write(kept)
}

// open returns the file, ready for more, and the time by the file system's clock.
func (c *Cache) open(empty bool) (*os.File, int64) {
	file, err := os.OpenFile(c.path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, 0
	}
	var start [len(header)]byte
	_, _ = file.ReadAt(start[:], 0)
	// The header is also written as a filler, to learn the time.
	if info, err := file.Stat(); err != nil || empty || string(start[:]) != header || info.Size()%int64(len(header)) != 0 {
		_ = os.Truncate(c.path, 0)
	}
	_, _ = file.WriteString(header)
	info, err := file.Stat()
	if err != nil {
		return file, 0
	}
	return file, info.ModTime().UnixNano()
}
