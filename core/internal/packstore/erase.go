package packstore

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/storage"
)

const erasingFile = "erasing"

// Name is the full name of a fragment.
type Name struct {
	Partition storage.ID
	storage.Address
}

func (n Name) key() key { return key{n.Hash, scope{n.Partition, n.Context}} }

func (k key) name() Name { return Name{k.scope.partition, k.address()} }

func tombstone(k key) []byte {
	return k.address().Append(append(make([]byte, 0, 64), k.scope.partition[:]...))
}

// isErased reports whether a key has a tombstone. The caller holds mu.
func (s *Store) isErased(k key) bool {
	return s.hasOwn() && s.find(ownKey(tombstone(k))).closeness == exactMatch
}

// MayHaveErased is false if the store has no tombstone.
func (s *Store) MayHaveErased() bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.hasOwn()
}

// IsErased reports whether an address has been obliterated, as far as this process has seen.
func (s *Store) IsErased(partition storage.ID, address storage.Address) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.isErased(Name{partition, address}.key())
}

// Erase obliterates some content: from now on reading it fails with storage.ErrObliterated,
// and putting it does nothing. Its bytes leave the disk, except for fragments that other content has too.
func (s *Store) Erase(ctx context.Context, partition storage.ID, addresses ...storage.Address) error {
	var plan Plan
	for _, address := range addresses {
		plan.Erase = append(plan.Erase, Name{partition, address})
	}
	_, err := s.Sweep(ctx, plan)
	return err
}

// IsErasing reports whether an obliteration has not finished. Any sweep finishes it.
func (s *Store) IsErasing() bool {
	_, err := os.Stat(s.path(erasingFile))
	return err == nil
}

// Bury only writes tombstones, which is all that content needs which the store never had.
func (s *Store) Bury(ctx context.Context, names ...Name) error {
	var tombstones [][]byte
	for _, name := range names {
		tombstones = append(tombstones, tombstone(name.key()))
	}
	return s.putOwn(ctx, tombstones...)
}

// startErasing is the first phase of an obliteration.
func (s *Store) startErasing(ctx context.Context, names []Name) error {
	if err := s.noteErasing(); err != nil {
		return err
	}
	return s.Bury(ctx, names...)
}

func (s *Store) noteErasing() error {
	return disk.WriteFile(s.path(erasingFile), func(io.Writer) error { return nil })
}

// InContext returns all addresses that a partition has in a context. It reads every index.
func (s *Store) InContext(ctx context.Context, partition, context storage.ID) (addresses []storage.Address, err error) {
	if err := s.Refresh(ctx); err != nil {
		return nil, err
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	seen := map[storage.Hash]bool{}
	s.eachEntry(func(k key, _ location) {
		if k.scope == (scope{partition, context}) && !seen[k.hash] {
			addresses, seen[k.hash] = append(addresses, k.address()), true
		}
	})
	return addresses, nil
}

// findOrphans notes the erased records, and the fragments that only erased lists lead to.
func (v *Survey) findOrphans() error {
	v.store.mu.RLock()
	defer v.store.mu.RUnlock()
	affected := map[scope]bool{}
	for n := range v.records {
		r := &v.records[n]
		r.isOrphan, r.isErased = false, v.store.isErased(v.key(r))
	}
	for _, orphaned := range []bool{true, false} {
		for n := range v.records {
			r := &v.records[n]
			in := v.key(r).scope
			if r.flags&storage.FlagList == 0 || r.isErased != orphaned || !orphaned && (r.isOrphan || !affected[in]) {
				continue
			}
			affected[in] = true
			if err := v.setOrphans(r, orphaned); err != nil {
				return err
			}
		}
	}
	return nil
}

func (v *Survey) setOrphans(list *surveyed, orphaned bool) error {
	k := v.key(list)
	found, err := v.store.load(list.at, k.hash)
	if errors.Is(err, storage.ErrCorrupt) {
		return nil
	}
	for _, piece := range found.Children() {
		if child := v.find(key{piece.Hash, k.scope}); err == nil && child != nil && child.isOrphan != orphaned {
			if child.isOrphan = orphaned; child.flags&storage.FlagList != 0 {
				err = v.setOrphans(child, orphaned)
			}
		}
	}
	return err
}

// Orphaning returns the partitions in which fragments will go because only erased lists name
// them. Keep saves one that is also content by itself.
func (v *Survey) Orphaning() map[storage.ID]bool {
	partitions := map[storage.ID]bool{}
	for n := range v.records {
		if r := &v.records[n]; r.isOrphan {
			partitions[v.key(r).scope.partition] = true
		}
	}
	return partitions
}
