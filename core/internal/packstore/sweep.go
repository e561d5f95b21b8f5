package packstore

import (
	"context"
	"errors"
	"io/fs"
	"math"
	"os"
	"time"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Plan says what a sweep does. Any sweep drops what was erased, and all but one record of a key.
type Plan struct {
	// Erase is obliterated first, as by Store.Erase.
	Erase []Name
	// Mark, if not nil, says what to keep and where to collect the rest. It is called a
	// second time while no one writes, for what has changed meanwhile.
	Mark func(context.Context, *Survey) error
	// Grace is for how long a record is young.
	Grace time.Duration
	// Repack replaces every pack, and looks for deltas that the writers had no hint for.
	Repack bool
	// DropDamaged lets records go that should stay but cannot be read, instead of failing.
	// A sweep that finishes an obliteration always does.
	DropDamaged bool
	// DryRun changes nothing, and calls Mark once.
	DryRun   bool
	Progress progress.Func
}

// Swept is what a sweep did.
type Swept struct {
	// Removed counts fragments. Of them, Damaged should have stayed but could not be read.
	Removed, Damaged int
	// Before and After are the store's bytes on disk. In a dry run the second is an estimate.
	Before, After int64
}

// Sweep rewrites the packs that hold what is to go, while others read and write. It needs
// room for what stays of those packs. If it fails or is killed, the store is as before or as after.
func (s *Store) Sweep(ctx context.Context, plan Plan) (swept Swept, err error) {
	unlock, err := s.lockRewriting(ctx, plan.DryRun)
	if err != nil {
		return swept, err
	}
	defer unlock()
	if len(plan.Erase) > 0 && !plan.DryRun {
		if err := s.startErasing(ctx, plan.Erase); err != nil {
			return swept, err
		}
	}
	v := &Survey{store: s, packs: map[uint32]*surveyedPack{}, collected: map[storage.ID]bool{}, firstLate: math.MaxInt, youngSince: math.MaxUint64}
	if plan.Grace > 0 {
		v.youngSince = s.now() - min(uint64(plan.Grace/time.Second), s.now())
	}
	if err := s.audit(ctx); err != nil {
		return swept, err
	}
	if err := v.update(ctx, plan); err != nil {
		return swept, err
	}
	swept.Before, v.firstLate = disk.Size(s.packs.dir), len(v.records)
	if plan.DryRun {
		count, size := v.leaving()
		return Swept{Removed: count, Before: swept.Before, After: max(swept.Before-size, 0)}, nil
	}
	plan.DropDamaged = plan.DropDamaged || s.IsErasing()
	w := &rewriter{Survey: v, plan: plan, heirs: map[storage.Hash]int32{}}
	if err := w.run(ctx); err != nil {
		return swept, err
	}
	swept.Removed, _ = v.leaving()
	swept.Damaged, swept.After = w.lost, disk.Size(s.packs.dir)
	if err := os.Remove(s.path(erasingFile)); !errors.Is(err, fs.ErrNotExist) {
		return swept, err
	}
	return swept, nil
}

func (s *Store) lockRewriting(ctx context.Context, onlyReading bool) (disk.Unlock, error) {
	path := s.path("rewrite.lock")
	if !onlyReading {
		return disk.Lock(ctx, path)
	} else if _, err := os.Stat(path); err != nil {
		return func() {}, nil
	}
	return disk.LockShared(ctx, path)
}

// IsRewriting reports whether a sweep is at work.
func (s *Store) IsRewriting() bool { return disk.IsLocked(s.path("rewrite.lock")) }

// audit makes sure that the indexes are current and sound, since a sweep goes by them.
func (s *Store) audit(ctx context.Context) error {
	if err := s.Refresh(ctx); err != nil {
		return err
	}
	s.mu.Lock()
	s.audited = false
	s.mu.Unlock()
	return s.repairIndexes(ctx)
}

func (v *Survey) update(ctx context.Context, plan Plan) error {
	if err := v.extend(ctx); err != nil {
		return err
	}
	if plan.Mark != nil {
		if err := plan.Mark(ctx, v); err != nil {
			return err
		}
	}
	v.decide(plan.Repack)
	return nil
}

// leaving counts the fragments that go, and the bytes of all records that do.
func (v *Survey) leaving() (count int, size int64) {
	for n := range v.records {
		if r := &v.records[n]; !r.stays || r.isLost {
			if size += v.record(int32(n)).Stored; v.current(r) == r {
				count++
			}
		}
	}
	return count, size
}

// Check reads every fragment of the store, and visits those that are damaged.
func (s *Store) Check(ctx context.Context, report progress.Func, visit func(Name, error)) (count int, err error) {
	_, err = s.Sweep(ctx, Plan{DryRun: true, Mark: func(ctx context.Context, v *Survey) error {
		meter := report.Start("Verifying fragments", len(v.names.entries))
		for _, number := range v.packNumbers() {
			for _, n := range v.packs[number].records {
				r := &v.records[n]
				if v.current(r) != r || r.isErased {
					continue
				}
				if _, err := v.load(r); errors.Is(err, storage.ErrCorrupt) {
					visit(v.key(r).name(), err)
				} else if err != nil || ctx.Err() != nil {
					return errors.Join(err, context.Cause(ctx))
				}
				count++
				meter.Step()
			}
		}
		return nil
	}})
	return count, err
}

func (v *Survey) load(r *surveyed) (decoded, error) {
	v.store.mu.RLock()
	defer v.store.mu.RUnlock()
	return v.store.load(r.at, v.key(r).hash)
}
