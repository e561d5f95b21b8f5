package packed

import (
	"slices"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/storage"
)

func decode(batch []byte) (fragments []Fragment, err error) {
	err = Each(batch, func(f Fragment) error {
		fragments = append(fragments, f)
		return nil
	})
	return fragments, err
}

func TestBatchFormat(t *testing.T) {
	address, base := storage.Address{Hash: storage.Hash{1}, Context: storage.ID{2}}, storage.Hash{3}
	changed := Fragment{Address: address, Kind: Delta, Flags: storage.FlagList, ContentSize: 300, Base: base, Compressed: true, Body: []byte("body")}
	first := changed.Append(nil)
	expect.Bytes(t, "encoding", first, slices.Concat([]byte{0x1D}, address.Append(nil), base[:], []byte("\x01\xAC\x02\x04body")))

	plain := Fragment{Address: storage.Address{Hash: base}, ContentSize: 1, Body: []byte("x")}
	expect.Equal(t, "fragments", expect.Value(decode(plain.Append(changed.AsLink().Append(first))))(t), []Fragment{changed, changed.AsLink(), plain})
	for length := 1; length < len(first); length++ {
		expect.Is(t, expect.Err(decode(first[:length])), storage.ErrCorrupt)
	}
}

func TestMalformedFragments(t *testing.T) {
	for _, f := range []Fragment{
		{Kind: Link + 1, Body: []byte("x")}, {Kind: Link, Body: []byte("x")}, {Kind: Whole}, {Body: make([]byte, storage.MaxFragmentSize+1)},
	} {
		expect.Is(t, expect.Err(decode(f.Append(nil))), storage.ErrCorrupt)
	}
}
