package digest

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// OwnContext returns the context for content that is stored before any file has it.
func OwnContext(sum Sum) storage.ID { return revision.NewFileID(revision.PlainFile, sum[:]) }

// OwnCopies returns the addresses, belonging to no file, at which the content with a hash may
// be stored. They must go when a file's version is obliterated, though the entry stays.
func (x *Index) OwnCopies(ctx context.Context, hash storage.Hash) ([]storage.Address, error) {
	sum, found, err := x.SumOf(ctx, hash)
	if !found {
		return nil, err
	}
	copies := []storage.Address{{Hash: hash, Context: OwnContext(sum)}}
	// The same bytes have another hash if they were cut in another way.
	listed, _, err := x.Find(ctx, sum)
	if listed.Context == OwnContext(sum) && listed.Hash != hash {
		copies = append(copies, listed)
	}
	return copies, err
}

// Each visits the addresses of the index's own parts, and of all the content that it names.
// visit must not use the index.
func (x *Index) Each(ctx context.Context, visit func(storage.Address) error) error {
	if x.IsEmpty() {
		return nil
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	addresses := []storage.Address{x.root}
	for number := range shardsPerTable {
		shard, err := x.shard(ctx, bySum, byte(number))
		if err != nil {
			return err
		}
		for _, t := range []table{bySum, byHash} {
			if hash := x.shards[t.firstShard+number]; !hash.IsZero() {
				addresses = append(addresses, storage.Address{Hash: hash})
			}
		}
		for record := range slices.Chunk(shard, bySum.recordSize) {
			addresses = append(addresses, storage.AddressFrom(record[keySize:]))
		}
		for _, address := range addresses {
			if err := visit(address); err != nil {
				return err
			}
		}
		addresses = addresses[:0]
	}
	return nil
}
