package packstore

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/lorebridge/lorebridge/core/delta"
	"github.com/lorebridge/lorebridge/core/internal/codec"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// firstRead covers most deltas, so that they take one system call.
	firstRead = 768
	// maxChainLength is far above what a writer makes; it ends a loop in damaged data.
	maxChainLength = 1 << 14
)

// workspace is the scratch memory for decoding one chain.
type workspace struct {
	chain    []record
	arena    []byte // holds the bodies of chain
	expanded []byte
	current  []byte
	spare    []byte
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// read calls use, holding mu, with the location of a key. Before it gives up it
// looks for new indexes, and for damaged ones.
func (s *Store) read(ctx context.Context, k key, use func(location) error) error {
	attempt := func() error {
		s.mu.RLock()
		defer s.mu.RUnlock()
		isErased := s.isErased(k)
		if m := s.find(k); m.closeness == exactMatch && !isErased {
			return use(m.location)
		}
		return &storage.NotFoundError{Address: k.address(), Obliterated: isErased}
	}
	err := attempt()
	for i, remedy := range []func(context.Context) error{s.Refresh, s.repairIndexes, s.Refresh} {
		// The last is for a pack that was replaced while the indexes were being checked.
		isMissing := errors.Is(err, storage.ErrNotFound) && !errors.Is(err, storage.ErrObliterated) && i < 2
		if !isMissing && !errors.Is(err, storage.ErrCorrupt) {
			break
		}
		if err = remedy(ctx); err == nil {
			err = attempt()
		}
	}
	return err
}

// header returns the flags, content size and cost of the record at a location. The
// caller holds mu, as for all below.
func (s *Store) header(at location) (record, error) {
	if found, ok := s.decoded.Get(at); ok {
		return record{flags: found.Flags(), contentSize: found.ContentSize(), cost: found.cost}, nil
	}
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	w.arena = w.arena[:0]
	r, _, err := s.readRecord(at, &w.arena)
	return record{flags: r.flags, contentSize: r.contentSize, cost: r.cost}, err
}

// load returns the fragment at a location, which must have the given hash.
func (s *Store) load(at location, hash storage.Hash) (decoded, error) {
	found, err := s.decode(at)
	if err == nil && found.Hash() != hash {
		return decoded{}, s.damage(at, "does not hold fragment "+hash.String())
	}
	return found, err
}

// decode rebuilds and hashes the fragment at a location.
func (s *Store) decode(at location) (decoded, error) {
	if found, ok := s.decoded.Get(at); ok {
		return found, nil
	}
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	base, err := s.readChain(at, w)
	if err != nil {
		return decoded{}, err
	}
	top := w.chain[0]
	payload, err := w.replay(base.Data())
	if err != nil {
		return decoded{}, s.damage(at, "cannot be decoded: "+err.Error())
	}
	fragment, err := base.Revise(payload, top.flags, top.contentSize)
	if err != nil {
		return decoded{}, s.damage(at, "is invalid: "+err.Error())
	}
	found := decoded{fragment, top.cost}
	s.decoded.Add(at, found)
	return found, nil
}

// readChain reads records into w, newest first, down to a whole one or to a base
// that is cached. In the second case it returns that base.
func (s *Store) readChain(at location, w *workspace) (none storage.Fragment, _ error) {
	w.chain, w.arena = w.chain[:0], w.arena[:0]
	for len(w.chain) < maxChainLength {
		r, _, err := s.readRecord(at, &w.arena)
		if errors.Is(err, storage.ErrCorrupt) && len(w.chain) > 0 && w.chain[len(w.chain)-1].baseDistance != 0 {
			if other, found := s.findStandIn(at); found {
				at = other
				r, _, err = s.readRecord(at, &w.arena)
			}
		}
		if err != nil {
			return none, err
		}
		if w.chain = append(w.chain, r); r.kind == kindWhole {
			return none, nil
		}
		if at, err = s.baseOf(r, at); err != nil {
			return none, err
		}
		if base, ok := s.decoded.partFor(r.flags).Get(at); ok {
			if len(w.chain) == 1 && r.kind == kindDelta {
				s.decoded.Retire(at, r.flags)
			}
			return base.Fragment, nil
		}
	}
	return none, s.damage(at, "is part of an endless chain")
}

// baseOf returns the location of the base of the record at a location.
func (s *Store) baseOf(r record, at location) (location, error) {
	switch {
	case r.baseDistance == 0:
		m := s.find(r.baseKey)
		if m.closeness != exactMatch {
			return at, s.damage(at, "needs the missing fragment "+r.baseKey.hash.String())
		}
		return m.location, nil
	case r.baseDistance < uint64(at.offset):
		return location{at.pack, at.offset - uint32(r.baseDistance)}, nil
	default:
		return at, s.damage(at, "has its base outside the pack")
	}
}

// replay applies the chain to its base and returns the payload in memory of its own.
func (w *workspace) replay(base []byte) (payload []byte, err error) {
	payload, isScratch := base, false
	for i, r := range slices.Backward(w.chain) {
		if r.kind == kindLink {
			continue
		}
		// The last step writes straight to the result.
		room := w.spare
		if i == 0 {
			room = nil
		}
		if r.kind == kindWhole {
			payload, err = expand(room, r)
		} else if w.expanded, err = expand(w.expanded, r); err == nil {
			if isScratch && delta.Patch(payload, w.expanded) {
				continue
			}
			payload, err = delta.Apply(room, payload, w.expanded, storage.MaxFragmentSize)
		}
		if err != nil || i == 0 {
			return payload, err
		}
		w.current, w.spare, isScratch = payload, w.current, true
	}
	if isScratch {
		payload = bytes.Clone(payload)
	}
	return payload, nil
}

// expand returns a record's body, uncompressed, in dst's memory.
func expand(dst []byte, r record) ([]byte, error) {
	if r.compressed {
		return codec.Decompress(dst, r.body, storage.MaxFragmentSize)
	}
	return append(dst[:0], r.body...), nil
}

// readRecord reads the record at a location to the end of arena, and returns it
// with its length. Of one that fails its checksum it returns the scope that it claims.
func (s *Store) readRecord(at location, arena *[]byte) (record, int, error) {
	start := len(*arena)
	for wanted := firstRead; ; {
		*arena = slices.Grow(*arena, wanted)
		buffer := (*arena)[start : start+wanted]
		n, err := s.readAt(buffer, at)
		if err != nil {
			return record{}, 0, err
		}
		r, length, err := parseRecord(buffer[:n])
		switch {
		case err != nil:
			return record{hasPartition: r.hasPartition, scope: r.scope}, length, s.damage(at, "fails its checksum")
		case length <= n:
			*arena = (*arena)[:start+length]
			return r, length, nil
		case n < wanted:
			return record{}, 0, s.damage(at, "is cut short")
		}
		wanted = length
	}
}

// peek is readRecord for the header alone, which nothing vouches for.
func (s *Store) peek(at location) (record, int, error) {
	var header [maxHeaderSize]byte
	n, err := s.readAt(header[:], at)
	if err != nil {
		return record{}, 0, err
	}
	r, length, _ := parseRecord(header[:n])
	if r.body = nil; length == 0 {
		return record{}, 0, s.damage(at, "is malformed")
	}
	return r, length, nil
}

func (s *Store) readAt(buffer []byte, at location) (int, error) {
	s.tail.Lock()
	if a := s.appender; a != nil && a.pack == at.pack && at.offset >= a.written {
		defer s.tail.Unlock()
		return copy(buffer, a.buffer[min(int(at.offset-a.written), len(a.buffer)):]), nil
	}
	s.tail.Unlock()
	return s.packs.readAt(buffer, at)
}

func (s *Store) damage(at location, problem string) error {
	return storage.Corruptf("the record at byte %d of %s %s", at.offset, s.packs.path(at.pack), problem)
}
