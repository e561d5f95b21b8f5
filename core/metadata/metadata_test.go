package metadata_test

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/fixtures/vectors"
)

func TestGoldenBlobs(t *testing.T) {
	history, blobs := vectors.LoadHistory(), map[storage.Hash]metadata.Metadata{}
	for _, fragment := range history.Fragments {
		if strings.HasSuffix(fragment.Role, " metadata") {
			m := expect.Value(metadata.Decode(fragment.Data))(t)
			expect.Equal(t, "hash", expect.Value(m.Store(t.Context(), storetest.NewMemory()))(t), fragment.Hash)
			blobs[fragment.Hash] = m
		}
	}
	var got, want []metadata.Metadata
	for _, key := range history.Mutable {
		if key.Type == storage.KeyRepositoryMetadata || key.Type == storage.KeyBranchMetadata {
			got = append(got, blobs[key.Value])
		}
	}
	want = append(want, history.Repository.Metadata.Entries())
	for _, branch := range history.Branches {
		want = append(want, branch.Metadata.Entries())
	}
	expect.Equal(t, "metadata of the repository and its branches", got, want)
}

func TestTypedValues(t *testing.T) {
	hash, id := storage.Hash{1, 31: 2}, storage.ID{3, 15: 4}
	address := storage.Address{Hash: hash, Context: id}
	m := metadata.Metadata{
		metadata.Address("address", address), metadata.Bool("yes", true), metadata.Bool("no", false), metadata.ID("id", id),
		metadata.Hash("hash", hash), metadata.Number("number", 1<<40+5), metadata.Text("text", "grüße"),
		metadata.Bytes("bytes", address.Append(nil)), metadata.Text("text", "shadowed"),
	}
	var types []metadata.Type
	for _, entry := range m {
		types = append(types, entry.Type)
	}
	expect.Equal(t, "types", types, []metadata.Type{1, 2, 2, 3, 4, 5, 6, 255, 6})
	expect.Equal(t, "values",
		[]any{m.Address("address"), m.Bool("yes"), m.Bool("no"), m.ID("id"), m.Hash("hash"), m.Number("number"), m.Text("text"), m.Address("bytes")},
		[]any{address, true, false, id, hash, uint64(1<<40 + 5), "grüße", address})
	expect.Equal(t, "addresses", m.Addresses(), []storage.Address{address})
	for _, key := range []string{"absent", "Number", "text"} {
		expect.Equal(t, "values of another length",
			[]any{m.Has(key), m.Bool(key), m.Number(key), m.ID(key), m.Hash(key), m.Address(key)},
			[]any{key == "text", false, uint64(0), storage.ID{}, storage.Hash{}, storage.Address{}})
	}
}

func TestWithKeepsLoresOrder(t *testing.T) {
	a, b := metadata.Text("a", "1"), metadata.Text("b", "2")
	same, longer, added := metadata.Bool("a", true), metadata.Text("a", "11"), metadata.Text("A", "")
	m := metadata.Metadata{a, b}
	expect.Equal(t, "same length", m.With(same), metadata.Metadata{same, b})
	expect.Equal(t, "other length", m.With(longer, added), metadata.Metadata{b, longer, added})
	expect.Equal(t, "original", m, metadata.Metadata{a, b})
}

func TestBlobsComeBackAndAreNeverReadInPart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := metadata.Metadata(rapid.SliceOfN(rapid.Make[metadata.Entry](), 1, 5).Draw(t, "entries"))
		data := m.Encode()
		expect.Equal(t, "decoded", expect.Value(metadata.Decode(data))(t), m)

		cut := rapid.IntRange(1, len(data)-1).Draw(t, "cut")
		if part, err := metadata.Decode(data[:cut]); err == nil {
			expect.Equal(t, "length of the whole entries", max(len(part.Encode()), 8), cut)
		} else {
			expect.Is(t, err, storage.ErrCorrupt)
		}
	})
}

func TestMalformedBlobs(t *testing.T) {
	for _, data := range []string{
		"meta\x01\x00\x00\x00",
		"atem\x02\x00\x00\x00",
		"atem\x01\x00\x00\x00\xff\xff\xff\xff\x01\x00\x00\x00\x06\x00\x00\x00",
	} {
		expect.Is(t, expect.Err(metadata.Decode([]byte(data))), storage.ErrCorrupt)
	}
}

func TestSizeLimit(t *testing.T) {
	const overhead = 8 + 12 + len("k")
	store := storetest.NewMemory()
	expect.Equal(t, "hash of no entries", expect.Value(metadata.Metadata{}.Store(t.Context(), store))(t), storage.Hash{})

	largest := metadata.Metadata{metadata.Bytes("k", make([]byte, metadata.MaxSize-overhead))}
	hash := expect.Value(largest.Store(t.Context(), store))(t)
	expect.Bytes(t, "largest value", expect.Value(metadata.Load(t.Context(), store, hash))(t).Bytes("k"), largest.Bytes("k"))

	over := metadata.Metadata{metadata.Bytes("k", make([]byte, metadata.MaxSize-overhead+1))}
	expect.Fails(t, "storing too much", expect.Err(over.Store(t.Context(), store)))
	hash = expect.Value(storage.WriteBytes(t.Context(), store, over.Encode(), storage.WriteOptions{}))(t)
	expect.Is(t, expect.Err(metadata.Load(t.Context(), store, hash)), storage.ErrCorrupt)
}

func TestRequireFollowsAddresses(t *testing.T) {
	store := storetest.NewMemory()
	content := expect.Value(storage.WriteBytes(t.Context(), store, make([]byte, storage.MaxFragmentSize+1), storage.WriteOptions{}))(t)
	m := metadata.Metadata{metadata.Address("empty", storage.Address{}), metadata.Address("long", storage.Address{Hash: content})}
	hash := expect.Value(m.Store(t.Context(), store))(t)
	expect.Equal(t, "metadata", expect.Value(metadata.Require(t.Context(), store, hash))(t), m)
	for _, lost := range store.Addresses() {
		expect.Is(t, expect.Err(metadata.Require(t.Context(), store.Without(lost), hash)), storage.ErrNotFound)
	}
}
