package lazystore

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/storage"
)

// source has every fragment that leaf has made.
type source map[storage.Address]storage.Fragment

func (s source) Get(_ context.Context, address storage.Address) (storage.Fragment, error) {
	return s[address], nil
}

func (source) Prefetch(context.Context, ...storage.Address) {}

func (source) GivePacked(context.Context, storage.Address) (packed.Fragment, bool) {
	return packed.Fragment{}, false
}

func (s source) leaf(t *testing.T, text string) storage.Address {
	fragment := expect.Value(storage.NewFragment([]byte(text), 0, uint64(len(text))))(t)
	s[storage.Address{Hash: fragment.Hash()}] = fragment
	return storage.Address{Hash: fragment.Hash()}
}

func TestEviction(t *testing.T) {
	ctx, dir, remote := t.Context(), t.TempDir(), source{}
	open := func() *Store { return expect.Value(Open(ctx, dir, Options{Source: remote, Limit: 1}))(t) }
	fetched, needed, pushed, unpushed := remote.leaf(t, "fetched"), remote.leaf(t, "needed"), remote.leaf(t, "pushed"), remote.leaf(t, "unpushed")
	spared := Spared{Needed: func(store storage.Immutable) { expect.Value(store.Get(ctx, needed))(t) }}
	trim := func(want ...bool) {
		t.Helper()
		expect.OK(t, open().CloseAndTrim(ctx, spared))
		s := open()
		expect.Equal(t, "what is left", []bool{s.Has(fetched), s.Has(needed), s.Has(pushed), s.IsWork(unpushed)}, want)
		expect.OK(t, s.Close())
	}
	s := open()
	expect.Value(s.Get(ctx, fetched))(t)
	expect.Value(s.Get(ctx, needed))(t)
	expect.OK(t, s.Copy(ctx, pushed, storage.ID{}))
	expect.OK(t, s.Copy(ctx, unpushed, storage.ID{}))
	expect.OK(t, s.Close())

	busy := open()
	trim(true, true, true, true)
	expect.OK(t, busy.Close())
	trim(false, true, true, true)

	spared.Unpushed = func(func(storage.Address, storage.Hash) error) error { return os.ErrInvalid }
	trim(false, true, true, true)
	spared.Unpushed = func(keep func(storage.Address, storage.Hash) error) error { return keep(unpushed, storage.Hash{}) }
	trim(false, true, false, true)

	// This is how a crash between the two renames leaves it.
	expect.OK(t, os.Rename(filepath.Join(dir, "work"), filepath.Join(dir, "work.new")))
	trim(false, true, false, true)
}

func TestReadBackFindsAWriteThatWentWrong(t *testing.T) {
	ctx, dir, remote := t.Context(), t.TempDir(), source{}
	s := expect.Value(Open(ctx, dir, Options{Source: remote, Limit: 1 << 20, ReadBack: true}))(t)
	defer func() { expect.OK(t, s.Close()) }()
	expect.OK(t, s.Copy(ctx, remote.leaf(t, "sound"), storage.ID{}))
	expect.OK(t, s.Flush(ctx))

	expect.OK(t, s.Copy(ctx, remote.leaf(t, "fragile"), storage.ID{}))
	expect.OK(t, in(s.work).Flush(ctx))
	pack := expect.Value(filepath.Glob(filepath.Join(dir, "work", "*.pack")))(t)[0]
	expect.OK(t, os.WriteFile(pack, bytes.Replace(expect.Value(os.ReadFile(pack))(t), []byte("fragile"), []byte("fragilE"), 1), 0o666))
	expect.Is(t, s.Flush(ctx), storage.ErrCorrupt)
}
