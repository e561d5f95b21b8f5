package packstore

import (
	"github.com/lorebridge/lorebridge/core/cache"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The most memory that a store spends on decoded fragments.
const (
	structureCacheSize = 128 << 20
	contentCacheSize   = 128 << 20
)

// decoded is a fragment with the cost of the chain that yields it.
type decoded struct {
	storage.Fragment
	cost uint64
}

// decodedCache keeps Lore's own structures apart from content. Every revision
// brings new blocks, which would otherwise push out files that are dearer to decode.
type decodedCache struct{ structures, content *cache.LRU[location, decoded] }

func newDecodedCache() decodedCache {
	return decodedCache{cache.New[location, decoded](structureCacheSize), cache.New[location, decoded](contentCacheSize)}
}

func (c decodedCache) Get(at location) (decoded, bool) {
	if found, ok := c.structures.Get(at); ok {
		return found, true
	}
	return c.content.Get(at)
}

func (c decodedCache) Add(at location, fragment decoded) {
	c.partFor(fragment.Flags()).Add(at, fragment, cap(fragment.Data()))
}

// Retire notes that a fragment has become the base of one with some flags.
func (c decodedCache) Retire(at location, flags storage.Flags) { c.partFor(flags).Retire(at) }

func (c decodedCache) partFor(flags storage.Flags) *cache.LRU[location, decoded] {
	if flags&storage.FlagCachePriority != 0 {
		return c.structures
	}
	return c.content
}
