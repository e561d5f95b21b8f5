package digest

import (
	"crypto/sha256"
	"fmt"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

func entries(from, to int) map[Sum]storage.Address {
	all := map[Sum]storage.Address{}
	for n := from; n < to; n++ {
		content := fmt.Append(nil, n)
		all[sha256.Sum256(content)] = storage.Address{Hash: storage.Sum(content), Context: storage.ID{byte(n)}}
	}
	return all
}

func grow(t *testing.T, x *Index, added map[Sum]storage.Address) *Index {
	return Open(x.store, metadata.Metadata{expect.Value(x.With(t.Context(), added))(t)})
}

func TestFindsInBothDirections(t *testing.T) {
	x := grow(t, grow(t, Open(storetest.NewMemory(), nil), entries(0, 2000)), entries(1000, 3000))
	absent := entries(3000, 3100)
	for sum, address := range entries(0, 3100) {
		_, isAbsent := absent[sum]
		found, listed, err := x.Find(t.Context(), sum)
		if err != nil || listed == isAbsent || listed && found != address {
			t.Fatalf("%x gives %s, %v, %v", sum, found, listed, err)
		}
		back, listed, err := x.SumOf(t.Context(), address.Hash)
		if err != nil || listed == isAbsent || listed && back != sum {
			t.Fatalf("%s gives %x, %v, %v", address, back, listed, err)
		}
	}
}

func TestAnEntryIsReplacedAtTheCostOfTwoShards(t *testing.T) {
	store := storetest.NewMemory()
	x, sum, moved := grow(t, Open(store, nil), entries(0, 5000)), sha256.Sum256([]byte("7")), storage.Address{Hash: storage.Hash{1}}
	before := len(store.Addresses())
	x = grow(t, x, map[Sum]storage.Address{sum: moved})
	expect.Equal(t, "new fragments", len(store.Addresses())-before, 3)
	found, _, err := x.Find(t.Context(), sum)
	expect.OK(t, err)
	expect.Equal(t, "address", found, moved)
}

func TestOtherContentIsRefused(t *testing.T) {
	store := storetest.NewMemory()
	for root, want := range map[string]error{"LBSHA256\x02": storage.ErrUnsupported, "LBSHA256\x01": storage.ErrCorrupt, "other": storage.ErrCorrupt} {
		hash := expect.Value(storage.WriteBytes(t.Context(), store, []byte(root), storage.WriteOptions{}))(t)
		_, _, err := Open(store, metadata.Metadata{metadata.Address(remote.KeyDigests, storage.Address{Hash: hash})}).Find(t.Context(), Sum{})
		expect.Is(t, err, want)
	}
}
