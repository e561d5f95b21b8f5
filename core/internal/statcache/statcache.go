// Package statcache remembers which content a file was seen to hold, so that it need
// not be read again while its status stays the same.
//
// # Format
//
// The file is "LBSTAT", a u16 version, now 1, and 8 zero bytes, then fingerprints of 16
// bytes in no order. Each is the 128-bit XXH3 of a file's size, times and inode, a
// content hash and the file's path; for a directory, the content is its names. A wrong
// or lost one only costs a read, so the file is appended to with no lock and never synced.
package statcache

import (
	"encoding/binary"
	"io/fs"
	"math/bits"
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
	// stored is the file, and slots an open table of the places in it. A place is in used too.
	stored   []byte
	slots    []uint32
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

// Identified is a status that gives the time of the file's last change of any kind, and its inode.
type Identified interface {
	Identity() (changed int64, inode uint64)
}

func identityOf(info fs.FileInfo) (changed int64, inode uint64) {
	if own, isOwn := info.(Identified); isOwn {
		return own.Identity()
	}
	return identity(info)
}

// CannotRecur reports whether a file that leaves this status can never have it again.
func CannotRecur(info fs.FileInfo) bool {
	changed, _ := identityOf(info)
	return changed != 0
}

func fingerprintOf(path string, info fs.FileInfo, content storage.Hash) addition {
	modified := info.ModTime().UnixNano()
	changed, inode := identityOf(info)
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
	if len(c.slots) == 0 {
		return false
	}
	place := *c.slot(fingerprintOf(path, info, content).fingerprint)
	c.used[place].Store(place != 0)
	return place != 0
}

func (c *Cache) at(place uint32) fingerprint { return fingerprint(c.stored[int(place)*len(header):]) }

// slot returns the one that has the place of a fingerprint, or would get it.
func (c *Cache) slot(wanted fingerprint) *uint32 {
	for i := binary.LittleEndian.Uint32(wanted[len(wanted)-8:]); ; i++ {
		if slot := &c.slots[i&uint32(len(c.slots)-1)]; *slot == 0 || c.at(*slot) == wanted {
			return slot
		}
	}
}

func (c *Cache) read() {
	defer c.isLoaded.Store(true)
	data, _ := os.ReadFile(c.path)
	if len(data) < len(header) || string(data[:len(header)]) != header {
		return
	}
	count := uint32(len(data) / len(fingerprint{}))
	c.stored, c.slots, c.used = data, make([]uint32, 2<<bits.Len32(count)), make([]atomic.Bool, count)
	for place := uint32(1); place < count; place++ {
		*c.slot(c.at(place)) = place
	}
}

// Add notes the content of a file, whose status was the same before and after it was read.
func (c *Cache) Add(path string, info fs.FileInfo, content storage.Hash) {
	added := fingerprintOf(path, info, content)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.added = append(c.added, added)
}

// Save stores what was added. If every file has been looked up, it may also drop the
// fingerprints that none matched. The cache is of no further use.
func (c *Cache) Save(sawAll bool) {
	inUse := 0
	for place := range c.used {
		if c.used[place].Load() {
			inUse++
		}
	}
	rewrite := sawAll && len(c.used) > inUse*3/2+256
	if !rewrite && len(c.added) == 0 {
		return
	}
	var kept []byte
	for place := range c.used {
		if rewrite && c.used[place].Load() {
			kept = append(kept, c.stored[place*len(header):][:len(header)]...)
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
