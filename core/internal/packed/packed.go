// Package packed moves fragments between stores in the form in which they are
// stored, so that deltas and compression are paid for once.
//
// # Format
//
// A batch is fragments end to end. A varint is unsigned LEB128.
//
//	u8      form: bits 0-1 kind (0 whole, 1 delta, 2 link); 0x04 the body is a
//	        Zstandard frame; 0x08 has context; 0x10 has base
//	[32]    hash
//	[16]    context; if absent, zero
//	[32]    hash of the base
//	varint  fragment flags
//	varint  content size
//	varint  length of the body
//	[n]     body: the payload, a delta (see package delta), or nothing for a link
package packed

import (
	"context"
	"encoding/binary"

	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Kind says how a fragment's payload follows from its body.
type Kind uint8

// The kinds of packed fragment.
const (
	Whole Kind = iota
	// Delta changes the payload of the base.
	Delta
	// Link has the payload that the partition holds for the same hash in another context.
	Link
)

// Fragment is a fragment as it is stored or sent. Nothing vouches for it.
type Fragment struct {
	storage.Address
	Kind        Kind
	Flags       storage.Flags
	ContentSize uint64
	// Base is what a delta applies to. For a whole fragment it is only a hint, like
	// the similar of storage.Immutable.Put.
	Base       storage.Hash
	Compressed bool
	Body       []byte
}

// AsLink returns the fragment for a receiver that has its payload.
func (f Fragment) AsLink() Fragment {
	return Fragment{Address: f.Address, Kind: Link, Flags: f.Flags, ContentSize: f.ContentSize}
}

// Store is a partition that can also take and give packed fragments.
type Store interface {
	storage.Immutable

	// Locate returns an address that has a hash, in any context. It fails with
	// storage.ErrNotFound if there is none.
	Locate(ctx context.Context, hash storage.Hash) (storage.Address, error)

	// GetPacked returns a fragment whole or, if base is not zero, perhaps as a delta
	// against that. The receiver must check its hash.
	GetPacked(ctx context.Context, address storage.Address, base storage.Hash) (Fragment, error)

	// PutPacked is Put for a packed fragment. It fails with storage.ErrNotFound if the
	// partition lacks the base of a delta or the payload of a link.
	PutPacked(ctx context.Context, fragment Fragment) error
}

const (
	formKind       = 0x03
	formCompressed = 0x04
	formContext    = 0x08
	formBase       = 0x10
)

// Append adds the fragment to a batch.
func (f Fragment) Append(batch []byte) []byte {
	form := len(batch)
	batch = append(append(batch, byte(f.Kind)), f.Hash[:]...)
	if f.Compressed {
		batch[form] |= formCompressed
	}
	if !f.Context.IsZero() {
		batch[form] |= formContext
		batch = append(batch, f.Context[:]...)
	}
	if !f.Base.IsZero() {
		batch[form] |= formBase
		batch = append(batch, f.Base[:]...)
	}
	batch = binary.AppendUvarint(binary.AppendUvarint(batch, uint64(f.Flags)), f.ContentSize)
	return fields.AppendSized(batch, f.Body)
}

// Each calls visit for the fragments of a batch, whose memory they share.
func Each(batch []byte, visit func(Fragment) error) error {
	for r := fields.NewReader(batch); r.More(); {
		var (
			f    Fragment
			form [1]byte
		)
		copy(form[:], r.Fixed(1))
		copy(f.Hash[:], r.Fixed(len(f.Hash)))
		if form[0]&formContext != 0 {
			copy(f.Context[:], r.Fixed(len(f.Context)))
		}
		if form[0]&formBase != 0 {
			copy(f.Base[:], r.Fixed(len(f.Base)))
		}
		f.Kind, f.Compressed = Kind(form[0]&formKind), form[0]&formCompressed != 0
		f.Flags, f.ContentSize, f.Body = storage.Flags(r.Number()), r.Number(), r.Sized()
		if r.Short() || f.Kind > Link || len(f.Body) > storage.MaxFragmentSize || (f.Kind == Link) != (len(f.Body) == 0) {
			return storage.Corruptf("a batch of fragments is malformed at %s", f.Address)
		}
		if err := visit(f); err != nil {
			return err
		}
	}
	return nil
}
