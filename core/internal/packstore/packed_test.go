package packstore

import (
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestPackedFragmentsTravelAsDeltas(t *testing.T) {
	versions, source := storetest.Versions(1, 4000, 6), open(t, t.TempDir())
	source.add(versions...)
	// The third is sent against another base than the one it is stored against.
	sent := []storage.Fragment{versions[1], versions[2], versions[5]}
	var (
		batch []byte
		base  storage.Hash
	)
	for _, version := range sent {
		f := expect.Value(source.Partition(repository).GetPacked(ctx, storetest.At(version, fileID), base))(t)
		batch, base = f.Append(batch), version.Hash()
		f.Context = storage.ID{}
		batch = f.AsLink().Append(batch)
	}
	expect.AtMost(t, "bytes sent", len(batch), 4600)

	for _, mode := range []Mode{Shared, Sole, Scratch} {
		receiver := openAs(t, mode, t.TempDir())
		expect.OK(t, packed.Each(batch, func(f packed.Fragment) error { return receiver.Partition(repository).PutPacked(ctx, f) }))
		receiver.holds(sent...)
		storetest.Holds(t, receiver, sent[2], storage.ID{})
	}
}

func TestPackedFragmentsAreNotTrusted(t *testing.T) {
	versions, u := storetest.Versions(1, 4000, 2), open(t, t.TempDir())
	u.add(versions...)
	get := func(i int, base storage.Hash) packed.Fragment {
		return expect.Value(u.Partition(repository).GetPacked(ctx, storetest.At(versions[i], fileID), base))(t)
	}
	whole, delta := get(0, storage.Hash{}), get(1, versions[0].Hash())

	other := u.Partition(storage.ID{0xBB})
	expect.Is(t, other.PutPacked(ctx, delta), storage.ErrNotFound)
	expect.Is(t, other.PutPacked(ctx, whole.AsLink()), storage.ErrNotFound)
	expect.Is(t, expect.Err(other.Locate(ctx, whole.Hash)), storage.ErrNotFound)

	for _, f := range []packed.Fragment{whole, delta} {
		f.Hash[0]++
		expect.Is(t, u.Partition(repository).PutPacked(ctx, f), storage.ErrCorrupt)
		storetest.Lacks(t, u, f.Address, storage.Absent)
	}
}
