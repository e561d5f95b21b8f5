package storage

import (
	"cmp"
	"fmt"

	"github.com/lorebridge/lorebridge/core/internal/codec"
)

// MaxFragmentSize is the most bytes that one fragment holds.
const MaxFragmentSize = 256 << 10

// Flags describe a fragment. They are not covered by its hash.
type Flags uint32

// The flags that stay with a fragment.
const (
	// FlagList marks a fragment list.
	FlagList Flags = 0x1
	// FlagCachePriority asks clients to keep a local copy.
	FlagCachePriority Flags = 0x10000
	// FlagRevisionState marks the root record of a revision.
	FlagRevisionState Flags = 0x20000

	lastingFlags = FlagList | FlagCachePriority | FlagRevisionState
)

// Fragment is an uncompressed payload with its hash. A Fragment can only be made
// by hashing its bytes, so whoever receives one need not hash them again.
type Fragment struct {
	hash        Hash
	flags       Flags
	contentSize uint64
	data        []byte
	// subtrees is kept for large structures, whose next version differs in few places.
	subtrees []subtree
}

// NewFragment checks and hashes data, which must not change afterwards.
// contentSize is the length of data or, with FlagList, of the content that the
// list spans.
func NewFragment(data []byte, flags Flags, contentSize uint64) (Fragment, error) {
	return Fragment{}.Revise(data, flags, contentSize)
}

// Revise is NewFragment for a later version of f. Of a structure with FlagCachePriority,
// it hashes only the parts that changed.
func (f Fragment) Revise(data []byte, flags Flags, contentSize uint64) (Fragment, error) {
	switch {
	case len(data) == 0 || len(data) > MaxFragmentSize:
		return Fragment{}, Corruptf("a fragment holds 1 to %d bytes, not %d", MaxFragmentSize, len(data))
	case flags&^lastingFlags != 0:
		return Fragment{}, Corruptf("fragment flags %#x are not allowed", flags&^lastingFlags)
	case flags&FlagList != 0:
		if err := list(data).check(contentSize); err != nil {
			return Fragment{}, err
		}
	case contentSize != uint64(len(data)):
		return Fragment{}, Corruptf("a fragment of %d bytes claims to hold %d", len(data), contentSize)
	}
	revised := Fragment{flags: flags, contentSize: contentSize, data: data}
	if flags&FlagCachePriority != 0 && len(data) > widestSpan {
		revised.hash, revised.subtrees = sumRevised(data, f.data, f.subtrees)
	} else {
		revised.hash = Sum(data)
	}
	return revised, nil
}

// Hash returns the hash of the payload.
func (f Fragment) Hash() Hash { return f.hash }

// Flags returns the fragment's flags.
func (f Fragment) Flags() Flags { return f.flags }

// IsList reports whether the payload is a fragment list.
func (f Fragment) IsList() bool { return f.flags&FlagList != 0 }

// ContentSize returns the number of content bytes that the fragment holds or spans.
func (f Fragment) ContentSize() uint64 { return f.contentSize }

// Data returns the payload. It is shared, and must not be changed.
func (f Fragment) Data() []byte { return f.data }

// Header is the 16-byte description that travels with an encoded payload.
type Header struct {
	Flags       Flags
	PayloadSize uint32
	ContentSize uint64
}

// Flags that describe one transfer or copy of a fragment rather than the fragment.
const (
	flagLZ4       Flags = 0x2
	flagOodle     Flags = 0x4
	flagZstd      Flags = 0x8
	codecFlags          = flagLZ4 | flagOodle | flagZstd
	locationFlags Flags = 0x1C0000
)

// Compression names the codec of the payload: "zstd", "lz4", "oodle" or "none".
func (h Header) Compression() string {
	return cmp.Or(map[Flags]string{flagZstd: "zstd", flagLZ4: "lz4", flagOodle: "oodle"}[h.Flags&codecFlags], "none")
}

// Encode returns the form in which Lore transfers a fragment, compressed if that pays.
func (f Fragment) Encode() (Header, []byte) {
	flags, payload := f.flags, f.data
	if !f.IsList() {
		if packed, ok := codec.Compress(nil, f.data); ok {
			flags, payload = flags|flagZstd, packed
		}
	}
	return Header{flags, uint32(len(payload)), f.contentSize}, payload
}

// DecodeFragment is the inverse of Encode, for payloads from any writer. It
// applies the rules by which a Lore server accepts a fragment, the hash included.
func DecodeFragment(hash Hash, header Header, payload []byte) (Fragment, error) {
	if int64(header.PayloadSize) != int64(len(payload)) || uint64(len(payload)) > header.ContentSize {
		return Fragment{}, Corruptf("fragment %s has %d bytes, against its header's %d for %d of content",
			hash, len(payload), header.PayloadSize, header.ContentSize)
	}
	data, err := decompress(header, payload)
	if err != nil {
		return Fragment{}, fmt.Errorf("fragment %s: %w", hash, err)
	}
	fragment, err := NewFragment(data, header.Flags&^(codecFlags|locationFlags), header.ContentSize)
	if err == nil && fragment.hash != hash {
		return Fragment{}, Corruptf("the bytes of fragment %s hash to %s", hash, fragment.hash)
	}
	return fragment, err
}

func decompress(header Header, payload []byte) ([]byte, error) {
	var expand func(dst, payload []byte, limit int) ([]byte, error)
	switch header.Flags & codecFlags {
	case 0:
		return payload, nil
	case flagZstd:
		expand = codec.Decompress
	case flagLZ4:
		expand = codec.DecompressLZ4
	case flagOodle:
		return nil, fmt.Errorf("%w: Oodle compression is proprietary; have Epic's server convert it to Zstandard", ErrUnsupported)
	default:
		return nil, Corruptf("it names several codecs")
	}
	if header.Flags&FlagList != 0 || header.ContentSize > MaxFragmentSize {
		return nil, Corruptf("a list or more than %d bytes cannot be compressed", MaxFragmentSize)
	}
	data, err := expand(nil, payload, int(header.ContentSize))
	if err != nil {
		return nil, Corruptf("%v", err)
	}
	return data, nil
}

// LimitCompression bounds how many fragments this process compresses at once. With 0 it is
// one for each processor, as at the start.
func LimitCompression(most int) { codec.LimitCompression(most) }
