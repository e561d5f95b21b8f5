package packstore

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/storage"
)

// repairIndexes checks the indexes in full, once, and rebuilds the damaged ones.
func (s *Store) repairIndexes(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.audited {
		return nil
	}
	if s.audited = true; !s.catalog.condemnDamaged() {
		return nil
	}
	// Recovery takes the lock of each pack that it reads, this one included.
	if err := s.releasePack(ctx); err != nil {
		return err
	}
	return s.recover(ctx)
}

// recover indexes the pack bytes that no index covers and no writer owns. The
// caller has the store to itself.
func (s *Store) recover(ctx context.Context) error {
	gaps, err := s.gaps(ctx)
	if err != nil {
		return err
	}
	owned := map[uint32]bool{}
	for _, gap := range gaps {
		if !owned[gap.pack] {
			if unlock, _ := disk.TryLock(s.packs.lockPath(gap.pack)); unlock != nil {
				defer unlock()
				owned[gap.pack] = true
			}
		}
	}
	if len(owned) == 0 {
		return nil
	}
	// A writer may have finished between the first look and the lock.
	if gaps, err = s.gaps(ctx); err != nil {
		return err
	}
	gaps = slices.DeleteFunc(gaps, func(gap extent) bool { return !owned[gap.pack] })
	if err := s.salvage(ctx, gaps); err != nil || len(gaps) == 0 {
		return err
	}
	// A reader without write access or disk space goes on with the entries in memory.
	if s.syncPacks(owned) == nil && s.catalog.publish(ctx, s.salvaged.index()) == nil {
		s.salvaged = batch{}
	}
	return nil
}

// gaps returns the pack bytes that no published index covers.
func (s *Store) gaps(ctx context.Context) ([]extent, error) {
	if err := s.catalog.refresh(ctx); err != nil {
		return nil, err
	}
	packs, err := s.packs.list()
	if err != nil {
		return nil, err
	}
	var gaps []extent
	covered := s.catalog.extents()
	for _, pack := range packs {
		size, err := s.packs.size(pack)
		if errors.Is(err, fs.ErrNotExist) {
			continue // A sweep has just replaced it.
		} else if err != nil {
			return nil, err
		}
		next := firstRecordAt
		for ; len(covered) > 0 && covered[0].pack <= pack; covered = covered[1:] {
			if e := covered[0]; e.pack == pack {
				if next < e.start {
					gaps = append(gaps, extent{pack: pack, start: next, end: e.start})
				}
				next = e.end
			}
		}
		if next < size {
			gaps = append(gaps, extent{pack: pack, start: next, end: size})
		}
	}
	return gaps, nil
}

// stray is a record whose hash is not known yet.
type stray struct {
	scope scope
	at    location
}

// salvage adds the sound records in some extents to s.salvaged.
func (s *Store) salvage(ctx context.Context, gaps []extent) error {
	var strays []stray
	for _, gap := range gaps {
		found, torn, err := s.scan(gap)
		if err != nil {
			return err
		}
		gap.torn = torn
		strays, s.salvaged.extents = append(strays, found...), append(s.salvaged.extents, gap)
	}
	// A record may wait for a base in a later pack, so go round while any succeeds.
	for before := len(strays) + 1; len(strays) < before; {
		before = len(strays)
		waiting := strays[:0]
		for _, candidate := range strays {
			found, err := s.decode(candidate.at)
			switch {
			case errors.Is(err, storage.ErrCorrupt):
				waiting = append(waiting, candidate)
			case err != nil || ctx.Err() != nil:
				return errors.Join(err, ctx.Err())
			default:
				s.salvaged.add(key{found.Hash(), candidate.scope}, candidate.at)
			}
		}
		strays = waiting
	}
	return nil
}

// scan lists the records of an extent. It steps over a damaged record whose
// length is still plausible, and stops at anything worse.
func (s *Store) scan(gap extent) (found []stray, torn bool, err error) {
	var (
		arena     []byte
		partition storage.ID
	)
	for at := (location{gap.pack, gap.start}); at.offset < gap.end; {
		arena = arena[:0]
		r, length, err := s.readRecord(at, &arena)
		// Even a damaged record's claim counts, or its successors would go to another partition.
		if r.hasPartition {
			partition = r.scope.partition
		}
		switch {
		case err == nil:
			found = append(found, stray{scope{partition, r.scope.context}, at})
		case !errors.Is(err, storage.ErrCorrupt):
			return nil, false, err
		case length == 0:
			return found, true, nil
		default:
			torn = true
		}
		at.offset += uint32(length)
	}
	return found, torn, nil
}

// syncPacks makes durable what a dead writer left in the system's buffers.
func (s *Store) syncPacks(packs map[uint32]bool) error {
	for pack := range packs {
		file, err := os.OpenFile(s.packs.path(pack), os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		if err := errors.Join(file.Sync(), file.Close()); err != nil {
			return err
		}
	}
	return nil
}

// forgetReplacedSalvage drops s.salvaged once a sweep has replaced a pack of it. That sweep
// indexed all of it first. The caller holds mu alone.
func (s *Store) forgetReplacedSalvage() {
	for _, e := range s.salvaged.extents {
		if size, _ := s.packs.size(e.pack); size < e.end {
			s.salvaged = batch{}
		}
	}
}

// findStandIn returns where the fragment of a damaged record has been put again, so that
// repairing a base repairs all that was built on it. The caller holds mu.
func (s *Store) findStandIn(damaged location) (location, bool) {
	k, isKnown := s.standIns.Load(damaged)
	if !isKnown {
		s.eachEntry(func(candidate key, at location) {
			if at == damaged {
				k = candidate
			}
		})
		s.standIns.Store(damaged, k)
	}
	if k == nil {
		return damaged, false
	}
	m := s.find(k.(key))
	return m.location, m.closeness == exactMatch && m.location != damaged
}
