package remote

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	keyRefs      = "refs"
	tableMagic   = "LBREFS"
	tableVersion = 1
	maxTableSize = 1 << 30
)

// TagPrefix starts the name of a tag in the ref table.
const TagPrefix = "refs/tags/"

// Ref is an entry of the ref table.
type Ref struct {
	Revision storage.Hash
	// Details holds whatever else the ref's writer records. Content that it names by
	// address is part of the repository.
	Details metadata.Metadata
}

// Equal reports whether two entries are the same.
func (r Ref) Equal(other Ref) bool {
	return r.Revision == other.Revision && slices.EqualFunc(r.Details, other.Details, func(a, b metadata.Entry) bool {
		return a.Key == b.Key && a.Type == b.Type && bytes.Equal(a.Value, b.Value)
	})
}

// Refs is the ref table, by full name, such as "refs/tags/v1".
type Refs map[string]Ref

// RefTable returns the address of the table that a repository's metadata names.
func RefTable(repository metadata.Metadata) storage.Address { return repository.Address(keyRefs) }

// LoadRefs reads the table that a repository's metadata names.
func LoadRefs(ctx context.Context, store storage.Immutable, repository metadata.Metadata) (Refs, error) {
	data, err := storage.ReadAll(ctx, store, RefTable(repository), maxTableSize)
	if err != nil {
		return nil, fmt.Errorf("reading the ref table: %w", err)
	}
	return decodeRefs(data)
}

// Store writes the table, and returns a repository's metadata changed to name it.
func (refs Refs) Store(ctx context.Context, store storage.Immutable, repository metadata.Metadata) (metadata.Metadata, error) {
	data := append([]byte(tableMagic), tableVersion)
	for _, name := range slices.Sorted(maps.Keys(refs)) {
		ref := refs[name]
		data = fields.AppendSized(append(fields.AppendSized(data, name), ref.Revision[:]...), ref.Details.Encode())
	}
	hash, err := storage.WriteBytes(ctx, store, data, storage.WriteOptions{Previous: RefTable(repository)})
	return repository.With(metadata.Address(keyRefs, storage.Address{Hash: hash})), err
}

func decodeRefs(data []byte) (Refs, error) {
	refs := Refs{}
	if len(data) == 0 {
		return refs, nil
	}
	data, isTable := bytes.CutPrefix(data, []byte(tableMagic))
	if !isTable || len(data) == 0 {
		return nil, storage.Corruptf("the repository's %q key does not name a ref table", keyRefs)
	}
	if data[0] != tableVersion {
		return nil, fmt.Errorf("%w: the ref table has version %d; upgrade Lorebridge", storage.ErrUnsupported, data[0])
	}
	for r := fields.NewReader(data[1:]); r.More(); {
		name, revision, encoded := r.Sized(), r.Fixed(len(storage.Hash{})), r.Sized()
		details, err := metadata.Decode(encoded)
		if err != nil || r.Short() {
			return nil, storage.Corruptf("the ref table's entry for %q is malformed", name)
		}
		refs[string(name)] = Ref{storage.Hash(revision), details}
	}
	return refs, nil
}
