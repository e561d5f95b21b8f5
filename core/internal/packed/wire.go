package packed

import (
	"github.com/lorebridge/lorebridge/core/internal/codec"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The flag by which Lore's protocol marks a Zstandard payload.
const flagZstd storage.Flags = 0x8

// Encoded returns a whole fragment in the form of storage.Fragment.Encode.
func (f Fragment) Encoded() (storage.Header, []byte) {
	header := storage.Header{Flags: f.Flags, PayloadSize: uint32(len(f.Body)), ContentSize: f.ContentSize}
	if f.Compressed {
		header.Flags |= flagZstd
	}
	return header, f.Body
}

// IsEncodable reports whether Lore's protocol allows the fragment as it is.
func (f Fragment) IsEncodable() bool {
	return f.Kind == Whole && (!f.Compressed || f.Flags&storage.FlagList == 0)
}

// FromEncoded packs a fragment that was decoded from a header and a payload, without
// compressing it again.
func FromEncoded(fragment storage.Fragment, context storage.ID, header storage.Header, payload []byte) Fragment {
	f := Fragment{
		Address: storage.Address{Hash: fragment.Hash(), Context: context},
		Flags:   fragment.Flags(), ContentSize: fragment.ContentSize(), Body: fragment.Data(),
	}
	if header.Flags&flagZstd != 0 {
		f.Compressed, f.Body = true, payload
	}
	return f
}

// Unpack checks a whole fragment against its hash.
func (f Fragment) Unpack() (fragment storage.Fragment, err error) {
	data := f.Body
	if f.Compressed {
		if data, err = codec.Decompress(nil, f.Body, storage.MaxFragmentSize); err != nil {
			return fragment, storage.Corruptf("fragment %s cannot be decoded: %v", f.Hash, err)
		}
	}
	if fragment, err = storage.NewFragment(data, f.Flags, f.ContentSize); err == nil && fragment.Hash() != f.Hash {
		return storage.Fragment{}, storage.Corruptf("the bytes of fragment %s hash to %s", f.Hash, fragment.Hash())
	}
	return fragment, err
}
