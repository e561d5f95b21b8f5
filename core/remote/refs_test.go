package remote_test

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestRefsComeBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		refs := remote.Refs(rapid.MapOfN(rapid.String(), rapid.Make[remote.Ref](), 0, 4).Draw(t, "refs"))
		store := storetest.NewMemory()
		repository := expect.Value(refs.Store(t.Context(), store, metadata.Metadata{metadata.Text(remote.KeyName, "kept")}))(t)
		expect.Equal(t, "other metadata", repository.Text(remote.KeyName), "kept")
		loaded := expect.Value(remote.LoadRefs(t.Context(), store, repository))(t)
		expect.Equal(t, "refs", loaded, refs)
		expect.Equal(t, "metadata after storing them again", expect.Value(loaded.Store(t.Context(), store, repository))(t), repository)
	})
}

func TestRefTableFormat(t *testing.T) {
	zero, details := strings.Repeat("\x00", 32), metadata.Metadata{metadata.Text("k", "v")}
	refs := remote.Refs{"b": {Details: details}, "B": {Revision: storage.Hash{7}}}
	table := "LBREFS\x01" + "\x01B\x07" + zero[1:] + "\x00" + "\x01b" + zero + "\x16" + string(details.Encode())
	store := storetest.NewMemory()
	stored := expect.Value(refs.Store(t.Context(), store, nil))(t)
	expect.Equal(t, "metadata", stored, metadata.Metadata{metadata.Address("refs", storage.Address{Hash: storage.Sum([]byte(table))})})
	expect.Equal(t, "refs without a table", expect.Value(remote.LoadRefs(t.Context(), store, nil))(t), remote.Refs{})

	for data, want := range map[string]error{
		"something else":                      storage.ErrCorrupt,
		"LBREFS":                              storage.ErrCorrupt,
		"LBREFS\x02":                          storage.ErrUnsupported,
		table[:20]:                            storage.ErrCorrupt,
		table[:len(table)-1]:                  storage.ErrCorrupt,
		"LBREFS\x01\x01a" + zero + "\x04junk": storage.ErrCorrupt,
	} {
		hash := expect.Value(storage.WriteBytes(t.Context(), store, []byte(data), storage.WriteOptions{}))(t)
		repository := metadata.Metadata{metadata.Address("refs", storage.Address{Hash: hash})}
		expect.Is(t, expect.Err(remote.LoadRefs(t.Context(), store, repository)), want)
	}
}

func TestRefEquality(t *testing.T) {
	with := func(entry metadata.Entry) remote.Ref { return remote.Ref{Details: metadata.Metadata{entry}} }
	refs := func() []remote.Ref {
		return []remote.Ref{
			{}, {Revision: storage.Hash{1}},
			with(metadata.Text("k", "v")), with(metadata.Text("K", "v")), with(metadata.Text("k", "V")), with(metadata.Bytes("k", []byte("v"))),
		}
	}
	for i, a := range refs() {
		for j, b := range refs() {
			expect.Equal(t, "equality", a.Equal(b), i == j)
		}
	}
}
