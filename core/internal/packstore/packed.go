package packstore

import (
	"bytes"
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/delta"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (p partition) Locate(ctx context.Context, hash storage.Hash) (storage.Address, error) {
	address := storage.Address{Hash: hash}
	if found, err := p.Query(ctx, []storage.Address{address}); err != nil {
		return address, err
	} else if found[0] == storage.Absent || found[0] == storage.Obliterated {
		return address, &storage.NotFoundError{Address: address}
	}
	p.store.mu.RLock()
	defer p.store.mu.RUnlock()
	address.Context = p.store.find(p.key(address)).scope.context
	return address, nil
}

func (p partition) GetPacked(ctx context.Context, address storage.Address, base storage.Hash) (f packed.Fragment, err error) {
	err = p.store.read(ctx, p.key(address), func(at location) (err error) {
		f, err = p.store.pack(at, p.key(address), base)
		return err
	})
	return f, err
}

// pack returns the record at a location as it is if that suits a receiver which has
// base, and otherwise encodes it anew. The caller holds mu, as for the next.
func (s *Store) pack(at location, k key, base storage.Hash) (packed.Fragment, error) {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	top, r, from, err := s.followLinks(at, w)
	if err != nil {
		return packed.Fragment{}, err
	}
	f := packed.Fragment{
		Address: storage.Address{Hash: k.hash, Context: k.scope.context}, Flags: top.flags, ContentSize: top.contentSize,
		Compressed: r.compressed, Body: bytes.Clone(r.body),
	}
	if r.kind == kindWhole {
		return f, nil
	}
	var wanted match
	if !base.IsZero() {
		wanted = s.find(key{base, k.scope})
	}
	hasBase := wanted.closeness >= samePartition
	if hasBase {
		stored, err := s.baseOf(r, from)
		if err == nil && s.samePayload(stored, wanted.location, w) {
			f.Kind, f.Base = packed.Delta, base
			return f, nil
		}
	}
	fragment, err := s.load(at, k.hash)
	if err != nil {
		return f, err
	}
	d, body := draft{record: record{flags: f.Flags}}, fragment.Data()
	if hasBase {
		if old, err := s.load(wanted.location, base); err == nil {
			if changes := delta.Encode(old.Data(), body, len(body)*3/4); changes != nil {
				f.Kind, f.Base, body = packed.Delta, base, changes
			}
		}
	}
	d.setBody(body, new([]byte))
	f.Compressed, f.Body = d.compressed, d.body
	return f, nil
}

// followLinks returns the record at a location, and the one that holds its payload,
// with that one's location. The bodies are in w.
func (s *Store) followLinks(at location, w *workspace) (top, r record, _ location, err error) {
	for depth := 0; depth < maxChainLength; depth++ {
		w.arena = w.arena[:0]
		if r, _, err = s.readRecord(at, &w.arena); depth == 0 {
			top = r
		}
		if err != nil || r.kind != kindLink {
			return top, r, at, err
		}
		if at, err = s.baseOf(r, at); err != nil {
			return top, r, at, err
		}
	}
	return top, r, at, s.damage(at, "is part of an endless chain")
}

func (s *Store) samePayload(a, b location, w *workspace) bool {
	if a == b {
		return true
	}
	_, _, a, errA := s.followLinks(a, w)
	_, _, b, errB := s.followLinks(b, w)
	return a == b && errA == nil && errB == nil
}

func (p partition) PutPacked(ctx context.Context, f packed.Fragment) error {
	s, k := p.store, p.key(f.Address)
	leave, err := p.enter(ctx)
	if err != nil {
		return err
	}
	defer leave()
	d, fragment, err := s.unpack(k, f)
	switch {
	case err != nil:
		return err
	case d == nil:
		return s.put(ctx, fragment, k.scope, f.Base)
	default:
		return s.append(ctx, k, d, fragment)
	}
}

// unpack checks a packed fragment. It also returns a record with the same body,
// unless the store can do better. A scratch store leaves the check to its reader
// where it can, and then returns only the record.
func (s *Store) unpack(k key, f packed.Fragment) (*draft, storage.Fragment, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	d := &draft{record: record{
		kind: kindWhole, compressed: f.Compressed, flags: f.Flags, scope: k.scope, era: s.era, contentSize: f.ContentSize, body: f.Body,
	}}
	if f.Kind != packed.Whole {
		if d.kind, d.baseKey = kindDelta, (key{f.Base, k.scope}); f.Kind == packed.Link {
			d.kind, d.baseKey = kindLink, k
		}
		m := s.find(d.baseKey)
		if m.closeness < samePartition {
			return nil, storage.Fragment{}, &storage.NotFoundError{Address: storage.Address{Hash: d.baseKey.hash}}
		}
		base, err := s.header(m.location)
		if err != nil {
			return nil, storage.Fragment{}, unusableBase(d.baseKey, err)
		}
		d.base, d.baseKey.scope = m.location, m.scope
		d.cost = base.cost + deltaCost(len(f.Body), d.payloadSize())
	}
	usable := d.kind != kindLink && d.cost <= chainBudget && s.find(k).closeness == noMatch && !s.isErased(k) &&
		(d.kind == kindDelta || f.Base.IsZero())
	if usable && s.mode == Scratch {
		return d, storage.Fragment{}, nil
	}
	fragment, err := s.rebuild(d, k.hash)
	if !usable {
		d = nil
	}
	return d, fragment, err
}

// rebuild returns the fragment that a record would hold, which must have a hash.
func (s *Store) rebuild(d *draft, hash storage.Hash) (fragment storage.Fragment, err error) {
	var base decoded
	if d.kind != kindWhole {
		if base, err = s.load(d.base, d.baseKey.hash); err != nil {
			return fragment, unusableBase(d.baseKey, err)
		}
	}
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	w.chain = append(w.chain[:0], d.record)
	payload, err := w.replay(base.Data())
	if err != nil {
		return fragment, storage.Corruptf("fragment %s cannot be decoded: %v", hash, err)
	}
	if fragment, err = base.Revise(payload, d.flags, d.contentSize); err == nil && fragment.Hash() != hash {
		return storage.Fragment{}, storage.Corruptf("the bytes of fragment %s hash to %s", hash, fragment.Hash())
	}
	return fragment, err
}

// unusableBase reports a damaged base as a missing one, so that the sender does without it.
func unusableBase(base key, err error) error {
	if errors.Is(err, storage.ErrCorrupt) {
		return &storage.NotFoundError{Address: storage.Address{Hash: base.hash}}
	}
	return err
}
