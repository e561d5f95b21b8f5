package storage_test

import (
	"encoding/binary"
	"math"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

func encodeList(pieces ...storage.Piece) (data []byte) {
	for _, piece := range pieces {
		data = binary.LittleEndian.AppendUint64(append(data, piece.Hash[:]...), piece.Offset)
	}
	return data
}

func listAt(offsets ...uint64) (data []byte) {
	for _, offset := range offsets {
		data = append(data, encodeList(storage.Piece{Hash: storage.Hash{1}, Offset: offset})...)
	}
	return data
}

func TestRulesForFragments(t *testing.T) {
	plain, corrupt := []byte("plain"), storage.ErrCorrupt
	for _, test := range []struct {
		name    string
		payload []byte
		flags   storage.Flags
		size    uint64
		want    error
	}{
		{"plain", plain, 0, 5, nil},
		{"lasting flags", plain, 0x30000, 5, nil},
		{"empty", nil, 0, 0, corrupt},
		{"too long", make([]byte, storage.MaxFragmentSize+1), 0, storage.MaxFragmentSize + 1, corrupt},
		{"claims less", plain, 0, 4, corrupt},
		{"claims more", plain, 0, 6, corrupt},
		{"reserved codec", plain, 0x10, 5, corrupt},
		{"two codecs", plain, 0xA, 5, corrupt},
		{"obliterated", plain, 0x100, 5, corrupt},
		{"do not replicate", plain, 0x200000, 5, corrupt},
		{"list", listAt(0, 99), 1, 100, nil},
		{"inner list", listAt(500, 599), 1, 100, nil},
		{"compressed list", listAt(0, 99), 9, 100, corrupt},
		{"list of one", listAt(0), 1, 100, corrupt},
		{"list with a part entry", append(listAt(0, 50), 0), 1, 100, corrupt},
		{"list longer than its content", listAt(0, 64), 1, 79, corrupt},
		{"equal offsets", listAt(0, 50, 50), 1, 200, corrupt},
		{"falling offsets", listAt(50, 0), 1, 100, corrupt},
		{"offset at the end", listAt(0, 100), 1, 100, corrupt},
		{"end overflows", listAt(math.MaxInt64-50, math.MaxInt64-40), 1, 100, corrupt},
		{"zero hash", append(make([]byte, 40), listAt(50)...), 1, 100, corrupt},
	} {
		t.Run(test.name, func(t *testing.T) {
			expect.Is(t, expect.Err(storage.NewFragment(test.payload, test.flags, test.size)), test.want)
			header := storage.Header{Flags: test.flags, PayloadSize: uint32(len(test.payload)), ContentSize: test.size}
			expect.Is(t, expect.Err(storage.DecodeFragment(storage.Sum(test.payload), header, test.payload)), test.want)
		})
	}
}

func TestRulesForTransfers(t *testing.T) {
	fragment := storetest.Leaf([]byte("plain"))
	decode := func(hash storage.Hash, flags storage.Flags, payloadSize uint32) (storage.Fragment, error) {
		return storage.DecodeFragment(hash, storage.Header{Flags: flags, PayloadSize: payloadSize, ContentSize: 5}, fragment.Data())
	}
	expect.Equal(t, "fragment with location flags", expect.Value(decode(fragment.Hash(), 0x1C0000, 5))(t), fragment)
	expect.Is(t, expect.Err(decode(storage.Hash{1}, 0, 5)), storage.ErrCorrupt)
	expect.Is(t, expect.Err(decode(fragment.Hash(), 0, 4)), storage.ErrCorrupt)
	const oodle = 0x4
	expect.Is(t, expect.Err(decode(fragment.Hash(), oodle, 5)), storage.ErrUnsupported)
}

func TestEncodeCompressesOnlyWhereItPays(t *testing.T) {
	const zstd = 0x8
	for name, test := range map[string]struct {
		fragment storage.Fragment
		want     storage.Flags
	}{
		"zeros":        {storetest.Leaf(make([]byte, storage.MaxFragmentSize)), zstd},
		"noise":        {storetest.Leaf(storetest.Noise(1, 10000)), 0},
		"3% of saving": {storetest.Leaf(append(storetest.Noise(1, 9700), make([]byte, 300)...)), 0},
		"list":         {expect.Value(storage.NewFragment(listAt(0, 100, 200, 300), storage.FlagList, 400))(t), storage.FlagList},
	} {
		header, payload := test.fragment.Encode()
		expect.Equal(t, "flags of "+name, header.Flags, test.want)
		expect.Equal(t, name, expect.Value(storage.DecodeFragment(test.fragment.Hash(), header, payload))(t), test.fragment)
	}
}
