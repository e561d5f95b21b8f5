package packstore

import "github.com/lorebridge/lorebridge/core/storage"

// Appended describes a record.
type Appended struct {
	Fragment storage.Fragment
	Context  storage.ID
	// Size is what it adds to the packs and indexes.
	Size   int
	IsLink bool
	// Share is the part of a chain's budget that a delta takes, and zero for any other record.
	Share float64

	body int
}

// Saving returns how many more bytes a delta would have taken if it had been stored whole.
func (a Appended) Saving() int {
	scratch := compressionBuffers.Get().(*[]byte)
	defer compressionBuffers.Put(scratch)
	whole := draft{record: record{flags: a.Fragment.Flags()}}
	whole.setBody(a.Fragment.Data(), scratch)
	return len(whole.body) - a.body
}

// Watch makes a store that is only for measuring tell of each record, with its lock held. It
// no longer cuts chains, since where those end says nothing about a store with another history.
func (s *Store) Watch(watch func(Appended)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.watch = watch
}

func (d *draft) appended(fragment storage.Fragment, length uint32) Appended {
	a := Appended{Fragment: fragment, Context: d.scope.context, Size: int(length) + entrySize, IsLink: d.kind == kindLink, body: len(d.body)}
	if d.kind == kindDelta {
		a.Share = float64(deltaCost(len(d.body), uint64(len(fragment.Data())))) / chainBudget
	}
	return a
}
