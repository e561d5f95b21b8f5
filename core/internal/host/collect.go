package host

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Collect removes what nothing reaches from all repositories, deleted ones too. It leaves
// alone the partitions that never were one.
func (h Host) Collect(ctx context.Context, options remote.Collection, report progress.Func) (remote.Collected, error) {
	return h.collect(ctx, options, report, func(storage.ID) bool { return true })
}

// Collect implements remote.Keeper.
func (r *Repository) Collect(ctx context.Context, options remote.Collection) (remote.Collected, error) {
	if !r.user.Admin {
		return remote.Collected{}, fmt.Errorf("%w: only an admin can collect garbage", remote.ErrDenied)
	}
	return r.host.collect(ctx, options, progress.From(ctx), func(id storage.ID) bool { return id == r.id })
}

func (h Host) collect(ctx context.Context, options remote.Collection, report progress.Func, collects func(storage.ID) bool) (remote.Collected, error) {
	if options.Grace < 0 {
		return remote.Collected{}, invalidf("a grace period cannot be negative")
	}
	s := &sweeper{Host: h, collects: collects, dryRun: options.DryRun, report: report}
	swept, err := h.Fragments.Sweep(ctx, packstore.Plan{
		Mark: s.mark, Grace: options.Grace, Repack: options.Repack, DropDamaged: options.DropDamaged, DryRun: options.DryRun, Progress: report,
	})
	collected := remote.Collected{Fragments: swept.Removed, Freed: swept.Before - swept.After, Damaged: swept.Damaged}
	for id, m := range s.markers {
		if collects(id) && s.damaged[h.Forks.family(id)] {
			described, _, _ := m.Describe(ctx)
			why := cmp.Or(m.damage, errors.New("it shares fragments with a fork or source that is damaged"))
			collected.Spared = append(collected.Spared, fmt.Sprintf("%s: %v", cmp.Or(described.Text(remote.KeyName), id.String()), why))
		}
	}
	slices.Sort(collected.Spared)
	return collected, err
}

// sweeper marks for a sweep of the whole store. Forks and links make repositories need each
// other's fragments, so a collection reads them all, even to collect from one.
type sweeper struct {
	Host
	// collects is nil for a sweep that only obliterates.
	collects func(storage.ID) bool
	// erased is what this sweep has just buried.
	erased  []packstore.Name
	dryRun  bool
	report  progress.Func
	markers map[storage.ID]*marker
	// damaged is by family of forks.
	damaged map[storage.ID]bool
}

func (s *sweeper) mark(ctx context.Context, survey *packstore.Survey) error {
	partitions := map[storage.ID]bool{} // Whether each has anything erased.
	for record := range survey.Records() {
		partitions[record.Partition] = partitions[record.Partition] || record.IsErased
	}
	if s.markers == nil {
		s.markers = map[storage.ID]*marker{}
		for _, name := range s.erased {
			partitions[name.Partition] = true
		}
		if err := s.announceErasures(ctx, partitions); err != nil {
			return err
		}
	}
	if err := s.chooseRepositories(ctx, survey, partitions); err != nil {
		return err
	}
	for _, m := range s.markers {
		if err := m.markPublished(ctx); err != nil {
			return err
		}
	}
	if err := cmp.Or(s.markStaying(ctx, survey), s.markPinned(ctx)); err != nil || s.collects == nil {
		return err
	}
	s.damaged = map[storage.ID]bool{}
	for id, m := range s.markers {
		s.damaged[s.Forks.family(id)] = s.damaged[s.Forks.family(id)] || m.damage != nil
	}
	for id := range s.markers {
		survey.Collect(id, s.collects(id) && !s.damaged[s.Forks.family(id)])
	}
	s.report = nil
	return nil
}

// announceErasures comes after the tombstones and before the bytes go, so a crash repeats it.
func (s *sweeper) announceErasures(ctx context.Context, partitions map[storage.ID]bool) error {
	for id, isAffected := range partitions {
		if !isAffected || s.dryRun {
			continue
		}
		var mark storage.Hash
		_, _ = rand.Read(mark[:]) // It cannot fail.
		if err := s.Keys.Update(ctx, func(keys storage.KeyWriter) error { return keys.Store(obliteratedKey(id), mark) }); err != nil {
			return err
		}
		if s.Purge != nil {
			s.Purge(id)
		}
	}
	return nil
}

// chooseRepositories makes a marker for each whose needs matter.
func (s *sweeper) chooseRepositories(ctx context.Context, survey *packstore.Survey, partitions map[storage.ID]bool) error {
	orphaning := map[storage.ID]bool{}
	for id := range survey.Orphaning() {
		orphaning[s.Forks.family(id)] = true
	}
	return s.Keys.View(ctx, func(keys storage.KeyReader) error {
		for id := range partitions {
			if s.markers[id] != nil || s.collects == nil && !orphaning[s.Forks.family(id)] {
				continue
			}
			r := s.Repository(id)
			described, err := keys.Load(r.metadataKey())
			deleted, failure := keys.Load(r.deletedKey())
			if err != nil || failure != nil {
				return errors.Join(err, failure)
			}
			if !described.IsZero() || !deleted.IsZero() {
				s.markers[id] = s.newMarker(id, survey, s.report)
			}
		}
		return nil
	})
}

func (s *sweeper) markStaying(ctx context.Context, survey *packstore.Survey) (err error) {
	named := map[storage.ID]map[storage.Hash]bool{}
	for id, m := range s.markers {
		if named[id], err = m.userValues(ctx); err != nil {
			return err
		}
	}
	staying := map[storage.ID][]packstore.Record{}
	for record := range survey.Records() {
		id := record.Partition
		if s.markers[id] == nil || record.IsErased || record.IsOrphan {
			continue
		}
		stays := record.IsYoung || s.collects == nil || !s.collects(id)
		leadsOn := record.Flags&storage.FlagRevisionState != 0 || record.Context == priorContext || record.Flags&storage.FlagList != 0
		if stays && leadsOn || named[id][record.Hash] {
			staying[id] = append(staying[id], record)
		}
	}
	for id, records := range staying {
		if err := s.markers[id].markStaying(ctx, records); err != nil {
			return err
		}
	}
	return nil
}

// markPinned keeps the revisions that links name in other repositories here.
func (s *sweeper) markPinned(ctx context.Context) error {
	followed := map[storage.Address]bool{}
	for isDone := false; !isDone; {
		pinned := map[storage.ID][]storage.Hash{}
		for _, m := range s.markers {
			for pin := range m.pins {
				if !followed[pin] && s.markers[pin.Context] != nil {
					pinned[pin.Context], followed[pin] = append(pinned[pin.Context], pin.Hash), true
				}
			}
		}
		for id, tips := range pinned {
			if err := s.markers[id].walk.History(ctx, tips...); err != nil {
				return err
			}
		}
		isDone = len(pinned) == 0
	}
	return nil
}
