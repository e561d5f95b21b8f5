package server

import (
	"context"
	"encoding/binary"

	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

const batchSize = 256 << 10

// sender puts fragments in batches, each once, as deltas against what it has sent.
// It leaves out what it cannot read: the client learns why when it asks for that.
type sender struct {
	ctx   context.Context
	visit *visit
	send  func(batch []byte) error
	batch []byte
	// The sets hold short digests. A clash only makes the client ask for a fragment.
	hashes, addresses map[uint64]struct{}
	// digested, if not nil, lists files to leave out.
	digested *digest.Index
	// err is the first failure to send, after which nothing is done.
	err error
}

func newSender(ctx context.Context, v *visit, send func([]byte) error) *sender {
	return &sender{ctx: ctx, visit: v, send: send, hashes: map[uint64]struct{}{}, addresses: map[uint64]struct{}{}}
}

func shorten(address storage.Address) uint64 {
	le := binary.LittleEndian
	return le.Uint64(address.Hash[:]) ^ le.Uint64(address.Context[:]) ^ le.Uint64(address.Context[8:])
}

func (s *sender) hasSent(hash storage.Hash) bool {
	_, sent := s.hashes[shorten(storage.Address{Hash: hash})]
	return sent
}

func (s *sender) revision(signature storage.Hash, parts revision.Parts) {
	state, err := revision.Load(s.ctx, s.visit, signature)
	if err != nil {
		return
	}
	_ = state.Parts(s.ctx, parts, func(part revision.Part) error {
		if part.Kind == revision.TreeParts {
			// To tell what changed, the client reads the block that this one replaces.
			s.content(part.Previous, storage.Address{})
		}
		if part.Kind != revision.FileParts || s.digested == nil || !s.digested.Lists(s.ctx, part.Hash) {
			s.content(part.Address, part.Previous)
		}
		return s.err
	})
	if s.err == nil {
		s.err = s.ctx.Err()
	}
}

// content sends some content, or only its list if it is large enough to stream.
func (s *sender) content(address, previous storage.Address) {
	top, sent := s.fragment(address, previous.Hash)
	if !sent || top.Flags&storage.FlagList == 0 || top.ContentSize > wire.MaxPreloaded {
		return
	}
	if content, err := storage.Open(s.ctx, s.visit, address); err == nil {
		_ = content.Fragments(s.ctx, previous, func(address storage.Address, similar storage.Hash) error {
			s.fragment(address, similar)
			return s.err
		})
	}
}

func (s *sender) fragment(address storage.Address, similar storage.Hash) (f packed.Fragment, sent bool) {
	known := s.hasSent(address.Hash)
	if _, repeated := s.addresses[shorten(address)]; repeated || known && address.Context.IsZero() || address.Hash.IsZero() || s.err != nil {
		return f, false
	}
	var err error
	switch {
	case known:
		f = packed.Fragment{Address: address, Kind: packed.Link}
		f.Flags, f.ContentSize, err = s.visit.Stat(s.ctx, address)
	case s.hasSent(similar):
		f, err = s.visit.GetPacked(s.ctx, address, similar)
	default:
		f, err = s.visit.GetPacked(s.ctx, address, storage.Hash{})
	}
	if err != nil {
		return f, false
	}
	if s.hashes[shorten(storage.Address{Hash: address.Hash})] = (struct{}{}); !address.Context.IsZero() {
		s.addresses[shorten(address)] = struct{}{}
	}
	if s.batch = f.Append(s.batch); len(s.batch) >= batchSize {
		s.err = s.flush()
	}
	return f, true
}

// flush sends what has gathered, even if that is nothing.
func (s *sender) flush() error {
	if s.err != nil {
		return s.err
	}
	if err := s.visit.recheck(s.ctx); err != nil {
		return err
	}
	batch := s.batch
	s.batch = make([]byte, 0, len(batch))
	return s.send(batch)
}
