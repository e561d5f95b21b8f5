package record

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	keyBlobs = "git-blobs"
	// maxInlineBlobs keeps the metadata of a large commit small, as every walk of the history reads it.
	maxInlineBlobs = 4 << 10
	prefixSize     = 8
)

// Blobs lists the Git ids of the content that a commit was the first to bring, so that
// trees can be made without reading it. It is not sealed: the tree's id checks it.
type Blobs []byte

// Add notes that the content with a hash is a blob.
func (b *Blobs) Add(content storage.Hash, id git.ID) {
	*b = append(append(*b, content[:prefixSize]...), id.Bytes()...)
}

// AddTo returns m with the list.
func (b Blobs) AddTo(ctx context.Context, store storage.Immutable, m metadata.Metadata) (metadata.Metadata, error) {
	switch {
	case len(b) == 0:
		return m, nil
	case len(b) <= maxInlineBlobs:
		return m.With(metadata.Bytes(keyBlobs, b)), nil
	}
	hash, err := storage.WriteBytes(ctx, store, b, storage.WriteOptions{})
	return m.With(metadata.Address(keyBlobs, storage.Address{Hash: hash})), err
}

// BlobIDs answers from a list of Blobs.
type BlobIDs map[[prefixSize]byte]git.ID

// Of returns the zero id for content that is not listed.
func (b BlobIDs) Of(content storage.Hash) git.ID { return b[[prefixSize]byte(content[:])] }

// LoadBlobs reads what AddTo wrote.
func LoadBlobs(ctx context.Context, store storage.Immutable, m metadata.Metadata, format git.Format) (ids BlobIDs, err error) {
	data := m.Bytes(keyBlobs)
	if address := m.Address(keyBlobs); slices.Contains(m.Addresses(), address) {
		data, err = storage.ReadAll(ctx, store, address, maxObjectSize)
	}
	ids, size := BlobIDs{}, prefixSize+format.Size()
	for ; len(data) >= size; data = data[size:] {
		prefix, id := [prefixSize]byte(data), git.IDFrom(data[prefixSize:size])
		if other, clashes := ids[prefix]; clashes && other != id {
			id = git.ID{}
		}
		ids[prefix] = id
	}
	return ids, err
}
