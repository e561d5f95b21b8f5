package packstore

import (
	"bytes"
	"context"
	"errors"
	"sync"

	"github.com/lorebridge/lorebridge/core/delta"
	"github.com/lorebridge/lorebridge/core/internal/codec"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The bounds on a chain; the package comment says how they combine.
const (
	chainBudget    = 1 << 16
	maxChainDeltas = 200
	maxChainRatio  = 4
	maxChainOutput = 32 << 20
	stepCost       = chainBudget / maxChainDeltas
	// linkBudget is larger, so that the end of a full chain of deltas can still be shared.
	linkBudget = 2 * chainBudget
)

// Shorter bodies than these do not repay compression. Lore's own small
// structures, and the deltas of its large ones, are mostly hashes.
const (
	minCompressible          = 256
	minCompressibleStructure = 512
)

// longLeaf is the least size of a large file's leaves.
const longLeaf = 32 << 10

var compressionBuffers = sync.Pool{New: func() any { return new([]byte) }}

// draft is a record that is ready to append.
type draft struct {
	record
	base location
}

// put stores a fragment. The caller has entered, as for all below.
func (s *Store) put(ctx context.Context, fragment storage.Fragment, in scope, similar storage.Hash) error {
	if len(fragment.Data()) == 0 {
		return errors.New("an empty fragment cannot be stored")
	}
	scratch := compressionBuffers.Get().(*[]byte)
	defer compressionBuffers.Put(scratch)
	k := key{fragment.Hash(), in}
	d, err := s.prepare(k, fragment, similar, scratch)
	if d == nil || err != nil {
		return err
	}
	return s.append(ctx, k, d, fragment)
}

// append writes a record. The fragment that it holds is cached, unless it is zero.
func (s *Store) append(ctx context.Context, k key, d *draft, fragment storage.Fragment) error {
	at, err := s.tryAppend(k, d, fragment)
	for errors.Is(err, errNoRoom) {
		if err = s.makeRoom(ctx); err == nil {
			at, err = s.tryAppend(k, d, fragment)
		}
	}
	if err != nil || at == (location{}) {
		return err
	}
	if len(fragment.Data()) > 0 {
		s.decoded.Add(at, decoded{fragment, d.cost})
	}
	if d.kind == kindDelta {
		s.decoded.Retire(d.base, d.flags)
	}
	return nil
}

var errNoRoom = errors.New("no room for a record")

// tryAppend returns no location if another caller has just added the same key.
func (s *Store) tryAppend(k key, d *draft, fragment storage.Fragment) (at location, err error) {
	s.lockTail()
	defer s.unlockTail()
	if s.appender == nil || s.appender.isFull(s.packLimit) || len(s.pending.entries) >= batchLimit {
		return at, errNoRoom
	}
	if _, raced := s.pending.exact(&k); raced {
		return at, nil
	}
	d.written = s.now()
	if at, err = s.appender.add(d.record, d.base); err != nil {
		return at, err
	}
	s.pending.add(k, at)
	if s.watch != nil {
		s.watch(d.appended(fragment, s.appender.end()-at.offset))
	}
	return at, nil
}

// prepare picks the smallest form for a fragment. It returns nil if the fragment
// is already stored. A stored copy that is damaged does not count, so putting a
// fragment again repairs it.
func (s *Store) prepare(k key, fragment storage.Fragment, similar storage.Hash, scratch *[]byte) (*draft, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	d := &draft{record: record{kind: kindWhole, scope: k.scope, era: s.era, flags: fragment.Flags(), contentSize: fragment.ContentSize()}}
	m := s.find(k)
	if isErased := s.isErased(k); isErased && fragment.IsList() && m.closeness != exactMatch {
		// Its chunks have just been put again. The list is how the next sweep finds them.
		d.body = fragment.Data()
		return d, s.noteErasing()
	} else if isErased || m.closeness == exactMatch && s.isSoundCopy(m.location, fragment) {
		return nil, nil
	} else if m.closeness != noMatch {
		stored, err := s.load(m.location, k.hash)
		switch {
		case errors.Is(err, storage.ErrCorrupt):
			if similar = (storage.Hash{}); m.closeness == exactMatch {
				// A repair stays as old as what it replaces, as far as that can be told.
				damaged, _, _ := s.peek(m.location)
				d.era = min(d.era, damaged.era)
			}
		case err != nil:
			return nil, err
		case m.closeness != exactMatch && stored.cost+stepCost > linkBudget:
			similar = storage.Hash{}
		case m.closeness != exactMatch:
			d.kind, d.base, d.baseKey, d.cost = kindLink, m.location, key{k.hash, m.scope}, stored.cost+stepCost
			return d, nil
		case stored.ContentSize() != fragment.ContentSize():
			return nil, storage.Corruptf("fragment %s is already stored with another content size", k.hash)
		default:
			return nil, nil
		}
	}
	if !similar.IsZero() && s.tryDelta(d, fragment.Data(), key{similar, k.scope}, scratch) {
		return d, nil
	}
	d.setBody(fragment.Data(), scratch)
	return d, nil
}

// isSoundCopy vouches by its checksum for a long record that is stored whole, which is much
// quicker than decoding it.
func (s *Store) isSoundCopy(at location, fragment storage.Fragment) bool {
	if len(fragment.Data()) < longLeaf || fragment.Flags() != 0 {
		return false
	}
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	w.arena = w.arena[:0]
	r, _, err := s.readRecord(at, &w.arena)
	return err == nil && r.kind == kindWhole && r.flags == 0 && r.contentSize == fragment.ContentSize() &&
		(r.compressed || bytes.Equal(r.body, fragment.Data()))
}

// tryDelta makes d a delta against a base if that is small and the chain has room.
// The base must be in the same partition, or sizes would reveal another's content.
func (s *Store) tryDelta(d *draft, payload []byte, baseKey key, scratch *[]byte) bool {
	m := s.find(baseKey)
	if m.closeness < samePartition {
		return false
	}
	base, err := s.load(m.location, baseKey.hash)
	if err != nil {
		return false
	}
	if s.watch != nil {
		base.cost = 0
	}
	if !d.setDelta(base, payload, scratch) {
		return false
	}
	d.base, d.baseKey = m.location, key{baseKey.hash, m.scope}
	return true
}

func (d *draft) setDelta(base decoded, payload []byte, scratch *[]byte) bool {
	changes := delta.Encode(base.Data(), payload, len(payload)*3/4)
	if changes == nil {
		return false
	}
	candidate := *d
	candidate.setBody(changes, scratch)
	if candidate.cost = base.cost + deltaCost(len(candidate.body), uint64(len(payload))); candidate.cost > chainBudget {
		return false
	}
	*d, d.kind = candidate, kindDelta
	return true
}

// deltaCost returns the share of a chain's budget that one delta takes.
func deltaCost(stored int, payload uint64) uint64 {
	return max(
		stepCost,
		chainBudget*uint64(stored)/(maxChainRatio*max(payload, 1)),
		chainBudget*payload/maxChainOutput,
	)
}

func (d *draft) setBody(body []byte, scratch *[]byte) {
	threshold := minCompressible
	if d.flags&storage.FlagCachePriority != 0 {
		threshold = minCompressibleStructure
	}
	d.body, d.compressed = body, false
	if len(body) >= threshold {
		if *scratch, d.compressed = codec.Compress(*scratch, body); d.compressed {
			d.body = *scratch
		}
	}
}

// makeRoom leaves the store with a pack to append to.
func (s *Store) makeRoom(ctx context.Context) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.appender != nil && !s.appender.isFull(s.packLimit) {
		if len(s.pending.entries) < batchLimit {
			return nil
		}
		return s.flush(ctx)
	}
	if err = s.releasePack(ctx); err == nil {
		s.appender, err = s.claimPack(ctx)
	}
	return err
}
