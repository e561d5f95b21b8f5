package lazystore

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Versions returns the hashes of all content that was written here in a context.
func (s *Store) Versions(ctx context.Context, context storage.ID) ([]storage.Hash, error) {
	all, err := s.ownWork().InContext(ctx, storage.ID{}, context)
	versions, _ := storage.Outermost(ctx, s.Local(), all)
	return versions, err
}

// ownWork returns the part in the directory "work", which in a rehearsal does not take the puts.
func (s *Store) ownWork() *packstore.Store {
	if parts := s.parts(); s.Rehearsal {
		return parts[len(parts)-1]
	}
	return s.work
}

// Obliterate erases some content in one context, but for the chunks that other work has too, or
// that are content by themselves and among those to keep. The cache loses all of that context.
func (s *Store) Obliterate(ctx context.Context, file storage.ID, doomed []storage.Hash, keep []storage.Address, report progress.Func) error {
	plan := packstore.Plan{Progress: report, Mark: func(_ context.Context, survey *packstore.Survey) error {
		for _, address := range keep {
			survey.Keep(packstore.Name{Address: address}, storage.Address{})
		}
		return nil
	}}
	for _, hash := range doomed {
		plan.Erase = append(plan.Erase, packstore.Name{Address: storage.Address{Hash: hash, Context: file}})
	}
	if _, err := s.work.Sweep(ctx, plan); err != nil {
		return err
	}
	// An eviction that was killed leaves copies.
	for _, name := range []string{"work.new", "kept.new", "evicted"} {
		if err := os.RemoveAll(s.path(name)); err != nil {
			return err
		}
	}
	return s.eachCache(ctx, func(cache *packstore.Store) error {
		if held, err := cache.InContext(ctx, storage.ID{}, file); err != nil || len(held) == 0 {
			return err
		}
		_, err := cache.Sweep(ctx, packstore.Plan{DropDamaged: true, Progress: report, Mark: func(_ context.Context, survey *packstore.Survey) error {
			for record := range survey.Records() {
				if record.Context != file {
					survey.Keep(record.Name, storage.Address{})
				}
			}
			survey.Collect(storage.ID{}, true)
			return nil
		}})
		return err
	})
}

// eachCache also opens the generations that other processes have started since this store was opened.
func (s *Store) eachCache(ctx context.Context, visit func(*packstore.Store) error) error {
	for _, path := range cachePaths(s.dir) {
		s.mu.RLock()
		i := slices.IndexFunc(s.older, func(part *packstore.Store) bool { return part.Dir() == path })
		older := s.older
		s.mu.RUnlock()
		if i >= 0 {
			if err := visit(older[i]); err != nil {
				return err
			}
			continue
		}
		cache, err := packstore.Open(ctx, path)
		if err != nil {
			return err
		}
		if err := errors.Join(visit(cache), cache.Close()); err != nil {
			return err
		}
	}
	return nil
}

// Collect sweeps what was written here. The plan's Mark chooses what stays.
func (s *Store) Collect(ctx context.Context, plan packstore.Plan) (packstore.Swept, error) {
	plan.DryRun = s.Rehearsal
	return s.ownWork().Sweep(ctx, plan)
}

// CheckAll reads every fragment that is here, and visits those that are damaged.
func (s *Store) CheckAll(ctx context.Context, report progress.Func, visit func(storage.Address, error)) (total int, err error) {
	for _, part := range s.parts() {
		count, failure := part.Check(ctx, report, func(name packstore.Name, err error) { visit(name.Address, err) })
		total, err = total+count, cmp.Or(err, failure)
	}
	return total, err
}

// Mend replaces each copy of a fragment that is damaged. If there is no copy, it makes one.
func (s *Store) Mend(ctx context.Context, fragment storage.Fragment, context storage.ID) error {
	holders := slices.Collect(s.holders(storage.Address{Hash: fragment.Hash(), Context: context}))
	if len(holders) == 0 || s.Rehearsal {
		holders = []*packstore.Store{s.work}
	}
	for _, part := range holders {
		if err := cmp.Or(in(part).Put(ctx, fragment, context, storage.Hash{}), in(part).Flush(ctx)); err != nil {
			return err
		}
	}
	return nil
}
