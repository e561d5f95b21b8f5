package revision

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The metadata keys that Lore gives meaning to on a revision.
const (
	KeyBranch       = "branch"             // id of the branch committed on
	KeyTimestamp    = "timestamp"          // Unix milliseconds
	KeyMessage      = "message"            // text
	KeyCreatedBy    = "created-by"         // text
	KeyCommittedBy  = "committed-by"       // text
	KeyMergedBy     = "merged-by"          // text
	KeyServerMerge  = "fast-forward-merge" // 1 on a merge that a server made
	KeyPickedFrom   = "cherry-picked-from" // signature
	KeyRevertedFrom = "reverted-from"      // signature
	KeyRestoredFrom = "restored-from"      // signature
)

const (
	stateSize   = 320
	stateMagic  = 0xD37A208E
	stateFormat = 2
)

var le = binary.LittleEndian

// Revision is one state of a repository. The zero signature names the empty
// revision, numbered 0, that comes before every root.
type Revision struct {
	Signature storage.Hash
	// Number is one more than the larger of the parents' numbers.
	Number uint64
	// Parents holds zero for each parent that is absent.
	Parents                [2]storage.Hash
	TreeHash, MetadataHash storage.Hash

	links  storage.Hash
	format uint32
	store  storage.Immutable
}

// Load reads the revision with a signature.
func Load(ctx context.Context, store storage.Immutable, signature storage.Hash) (*Revision, error) {
	r := &Revision{Signature: signature, format: stateFormat, store: store}
	if signature.IsZero() {
		return r, nil
	}
	data, err := readFixed(ctx, store, signature, stateSize, "revision")
	if err != nil {
		return nil, err
	}
	if le.Uint32(data) != stateMagic {
		return nil, storage.Corruptf("%s is not a revision", signature)
	}
	if r.format = le.Uint32(data[4:]); r.format != 1 && r.format != stateFormat {
		return nil, fmt.Errorf("%w: revision %s has format %d; upgrade Lorebridge", storage.ErrUnsupported, signature, r.format)
	}
	r.Number = le.Uint64(data[24:])
	r.Parents = [2]storage.Hash{storage.Hash(data[32:]), storage.Hash(data[64:])}
	r.TreeHash, r.MetadataHash, r.links = storage.Hash(data[96:]), storage.Hash(data[128:]), storage.Hash(data[160:])
	return r, nil
}

// Metadata reads the revision's metadata.
func (r *Revision) Metadata(ctx context.Context) (metadata.Metadata, error) {
	return metadata.Load(ctx, r.store, r.MetadataHash)
}

// write stores the state and sets its signature.
func (r *Revision) write(ctx context.Context) (err error) {
	data := make([]byte, stateSize)
	le.PutUint32(data, stateMagic)
	le.PutUint32(data[4:], r.format)
	le.PutUint64(data[24:], r.Number)
	for i, hash := range []storage.Hash{r.Parents[0], r.Parents[1], r.TreeHash, r.MetadataHash, r.links} {
		copy(data[32+32*i:], hash[:])
	}
	r.Signature, err = storage.WriteBytes(ctx, r.store, data, storage.WriteOptions{
		Flags: storage.FlagCachePriority | storage.FlagRevisionState,
	})
	return err
}

// readFixed reads a structure that has exactly one size.
func readFixed(ctx context.Context, store storage.Immutable, hash storage.Hash, size int, what string) ([]byte, error) {
	fragment, err := store.Get(ctx, storage.Address{Hash: hash})
	if err != nil {
		return nil, err
	}
	switch data := fragment.Data(); {
	case len(data) == size && !fragment.IsList():
		return data, nil
	case size > len(data)/2 && (len(data) == 65440 || len(data) == 45184):
		return nil, fmt.Errorf("%w: %s %s has a layout from before Lore's public releases", storage.ErrUnsupported, what, hash)
	default:
		return nil, storage.Corruptf("%s is not a %s: it has %d bytes, not %d", hash, what, len(data), size)
	}
}

// readArray reads a structure that is an array of at most limit records.
func readArray(ctx context.Context, store storage.Immutable, hash storage.Hash, recordSize, limit int) ([]byte, error) {
	data, err := storage.ReadAll(ctx, store, storage.Address{Hash: hash}, recordSize*limit)
	if err == nil && len(data)%recordSize != 0 {
		return nil, storage.Corruptf("%s is not an array of %d-byte records", hash, recordSize)
	}
	return data, err
}

// writeBlock is writeStructure for a block whose previous version has just been read.
func writeBlock(ctx context.Context, store storage.Immutable, data []byte, previous storage.Hash) (storage.Hash, error) {
	var earlier storage.Fragment
	if !previous.IsZero() {
		earlier, _ = store.Get(ctx, storage.Address{Hash: previous}) // It only saves hashing.
	}
	block, err := earlier.Revise(data, storage.FlagCachePriority, uint64(len(data)))
	if err != nil {
		return storage.Hash{}, err
	}
	return block.Hash(), store.Put(ctx, block, storage.ID{}, previous)
}

// writeStructure stores a part of a tree that replaces previous.
func writeStructure(ctx context.Context, store storage.Immutable, data []byte, previous storage.Hash) (storage.Hash, error) {
	chunking, err := storage.FixedChunking(storage.MaxFragmentSize)
	if err != nil {
		return storage.Hash{}, err
	}
	return storage.WriteBytes(ctx, store, data, storage.WriteOptions{
		Flags: storage.FlagCachePriority, Chunking: chunking, Previous: storage.Address{Hash: previous},
	})
}
