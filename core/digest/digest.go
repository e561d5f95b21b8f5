// Package digest keeps a repository's index of content by SHA-256, for those who know
// files by that hash. It answers in both directions without reading the content.
//
// # Format
//
// The repository's metadata names the root under the key "sha256-index". The root is
// "LBSHA256", a version byte, now 1, and the hashes of 512 shards, zero for an empty one.
// A shard holds the records whose first byte is its number, sorted:
//
//	shards 0 to 255    [32] SHA-256   [48] address of the content
//	shards 256 to 511  [32] hash of the content   [32] SHA-256
//
// All are stored in the zero context. Content that the index names is part of the repository.
package digest

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"sort"
	"sync"

	"github.com/lorebridge/lorebridge/core/cache"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	magic   = "LBSHA256"
	version = 1

	keySize        = 32
	shardsPerTable = 256
	cacheSize      = 64 << 20
	// prefetchAfter is how many shards of a table are fetched singly before all are.
	prefetchAfter = 4
)

// Sum is the SHA-256 of some content.
type Sum = [sha256.Size]byte

// table is one direction of the index.
type table struct{ firstShard, recordSize int }

var (
	bySum  = table{0, keySize + storage.AddressSize}
	byHash = table{shardsPerTable, 2 * keySize}
)

// Index is the index as of one state of the repository. It is safe for concurrent use.
type Index struct {
	store storage.Immutable
	root  storage.Address

	mu sync.Mutex
	// shards is nil until the root has been read.
	shards []storage.Hash
	read   map[table]int
	cached *cache.LRU[storage.Hash, []byte]
}

// Open returns the index that a repository's metadata names. It reads nothing yet.
func Open(store storage.Immutable, repository metadata.Metadata) *Index {
	return &Index{
		store: store, root: repository.Address(remote.KeyDigests),
		read: map[table]int{}, cached: cache.New[storage.Hash, []byte](cacheSize),
	}
}

// IsEmpty reports whether nothing was ever added.
func (x *Index) IsEmpty() bool { return x.root.Hash.IsZero() }

// Find returns the address of the content with a SHA-256.
func (x *Index) Find(ctx context.Context, sum Sum) (address storage.Address, found bool, err error) {
	value, err := x.get(ctx, bySum, sum)
	if value == nil {
		return address, false, err
	}
	return storage.AddressFrom(value), true, nil
}

// SumOf returns the SHA-256 of the content with a hash.
func (x *Index) SumOf(ctx context.Context, hash storage.Hash) (sum Sum, found bool, err error) {
	value, err := x.get(ctx, byHash, hash)
	copy(sum[:], value)
	return sum, value != nil, err
}

// Lists is SumOf for a caller that can do without an answer.
func (x *Index) Lists(ctx context.Context, hash storage.Hash) bool {
	_, found, _ := x.SumOf(ctx, hash)
	return found
}

func (x *Index) get(ctx context.Context, t table, key [keySize]byte) ([]byte, error) {
	if x.IsEmpty() {
		return nil, nil
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	shard, err := x.shard(ctx, t, key[0])
	at, found := sort.Find(len(shard)/t.recordSize, func(i int) int { return bytes.Compare(key[:], shard[i*t.recordSize:][:keySize]) })
	if !found {
		return nil, err
	}
	return shard[at*t.recordSize:][keySize:t.recordSize], nil
}

func (x *Index) shard(ctx context.Context, t table, number byte) ([]byte, error) {
	if err := x.readRoot(ctx); err != nil {
		return nil, fmt.Errorf("reading the SHA-256 index: %w", err)
	}
	hash := x.shards[t.firstShard+int(number)]
	if shard, ok := x.cached.Get(hash); ok || hash.IsZero() {
		return shard, nil
	}
	if x.read[t]++; x.read[t] == prefetchAfter {
		x.prefetch(ctx, t)
	}
	shard, err := storage.ReadAll(ctx, x.store, storage.Address{Hash: hash}, math.MaxInt32)
	if err == nil && len(shard)%t.recordSize != 0 {
		err = storage.Corruptf("the shard %s ends within a record", hash)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the SHA-256 index: %w", err)
	}
	x.cached.Add(hash, shard, len(shard))
	return shard, nil
}

func (x *Index) prefetch(ctx context.Context, t table) {
	for _, hash := range x.shards[t.firstShard:][:shardsPerTable] {
		if !hash.IsZero() {
			storage.Prefetch(ctx, x.store, storage.Address{Hash: hash})
		}
	}
}

func (x *Index) readRoot(ctx context.Context) error {
	if x.shards != nil {
		return nil
	}
	data, err := storage.ReadAll(ctx, x.store, x.root, math.MaxInt32)
	shards := make([]storage.Hash, 2*shardsPerTable)
	switch data, isIndex := bytes.CutPrefix(data, []byte(magic)); {
	case err != nil:
		return err
	case x.IsEmpty():
	case isIndex && len(data) > 0 && data[0] != version:
		return fmt.Errorf("%w: it has version %d; upgrade Lorebridge", storage.ErrUnsupported, data[0])
	case !isIndex || len(data) != 1+len(shards)*keySize:
		return storage.Corruptf("the repository's %q key does not name one", remote.KeyDigests)
	default:
		for i := range shards {
			shards[i] = storage.Hash(data[1+i*keySize:])
		}
	}
	x.shards = shards
	return nil
}
