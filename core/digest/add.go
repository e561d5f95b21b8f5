package digest

import (
	"bytes"
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// With stores an index that also has some content, and returns the entry that names it in
// the repository's metadata. It rewrites only the shards that change.
func (x *Index) With(ctx context.Context, added map[Sum]storage.Address) (metadata.Entry, error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if err := x.readRoot(ctx); err != nil {
		return metadata.Entry{}, err
	}
	records := map[table]*[shardsPerTable][][]byte{bySum: {}, byHash: {}}
	for sum, address := range added {
		for t, record := range map[table][]byte{bySum: address.Append(sum[:]), byHash: slices.Concat(address.Hash[:], sum[:])} {
			records[t][record[0]] = append(records[t][record[0]], record)
		}
	}
	root := append([]byte(magic), version)
	for _, t := range []table{bySum, byHash} {
		for number, fresh := range records[t] {
			hash, err := x.merge(ctx, t, byte(number), fresh)
			if err != nil {
				return metadata.Entry{}, err
			}
			root = append(root, hash[:]...)
		}
	}
	hash, err := storage.WriteBytes(ctx, x.store, root, storage.WriteOptions{Previous: x.root})
	return metadata.Address(remote.KeyDigests, storage.Address{Hash: hash}), err
}

// merge stores a shard with some records, which replace those that have their keys.
func (x *Index) merge(ctx context.Context, t table, number byte, records [][]byte) (storage.Hash, error) {
	previous := x.shards[t.firstShard+int(number)]
	if len(records) == 0 {
		return previous, nil
	}
	old, err := x.shard(ctx, t, number)
	if err != nil {
		return previous, err
	}
	byKey := func(a, b []byte) int { return bytes.Compare(a[:keySize], b[:keySize]) }
	records = slices.AppendSeq(records, slices.Chunk(old, t.recordSize))
	slices.SortStableFunc(records, byKey)
	records = slices.CompactFunc(records, func(a, b []byte) bool { return byKey(a, b) == 0 })
	return storage.WriteBytes(ctx, x.store, slices.Concat(records...), storage.WriteOptions{Previous: storage.Address{Hash: previous}})
}
