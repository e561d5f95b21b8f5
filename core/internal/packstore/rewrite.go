package packstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

// rewriter copies what stays of the dirty packs to new ones.
type rewriter struct {
	*Survey
	plan    Plan
	staging packFiles
	// out takes the next record. ends has the size of each pack before it.
	out  *appender
	ends []uint32
	// heirs has, by hash, a record that got a payload because its base had gone.
	heirs map[storage.Hash]int32
	lost  int
	meter *progress.Meter
}

func (w *rewriter) run(ctx context.Context) (err error) {
	s := w.store
	w.staging.dir = s.path(stagingDir)
	if err := os.RemoveAll(w.staging.dir); err != nil {
		return err
	}
	// Another writer may have records of erased content that no index shows yet.
	if len(w.dirtyPacks()) == 0 && !s.IsErasing() {
		return nil
	}
	defer func() {
		if w.out != nil {
			_ = w.out.close()
		}
		err = errors.Join(err, os.RemoveAll(w.staging.dir))
	}()
	if err := cmp.Or(os.Mkdir(w.staging.dir, 0o777), w.nextPack()); err != nil {
		return err
	}
	if err := w.copy(ctx, w.plan.Progress); err != nil {
		return err
	}
	w.plan.Progress.Start("Waiting for other writers", 0)
	return s.alone(ctx, func(ctx context.Context) error {
		if err := s.indexAll(ctx); err != nil {
			return err
		}
		if err := w.update(ctx, w.plan); err != nil {
			return err
		}
		if err := w.copy(ctx, nil); err != nil {
			return err
		}
		return w.commit(ctx)
	})
}

func (v *Survey) dirtyPacks() (numbers []uint32) {
	for _, number := range v.packNumbers() {
		if v.packs[number].isDirty {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

func (w *rewriter) copy(ctx context.Context, report progress.Func) error {
	var records []int32
	for _, number := range w.dirtyPacks() {
		records = append(records, w.packs[number].records...)
	}
	w.meter = report.Start("Rewriting packs", len(records))
	for _, n := range records {
		if err := cmp.Or(context.Cause(ctx), w.move(n)); err != nil {
			return err
		}
		w.meter.Step()
	}
	return w.out.sync()
}

func (w *rewriter) nextPack() error {
	if w.out != nil {
		if err := w.finishPack(); err != nil {
			return err
		}
	}
	number := uint32(len(w.ends) + 1)
	file, err := os.OpenFile(w.staging.path(number), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		w.out = &appender{pack: number, file: file, unlock: func() {}, willSync: true, indexed: firstRecordAt, buffer: []byte(packHeader)}
	}
	return err
}

func (w *rewriter) finishPack() error {
	out := w.out
	w.out, w.ends = nil, append(w.ends, out.end())
	return errors.Join(out.sync(), out.close())
}

// move copies a record if it must be, after those that it could be built on.
func (w *rewriter) move(n int32) error {
	r := &w.records[n]
	if !r.stays || r.isMoving || r.isLost || r.moved.pack != 0 || !w.packs[r.at.pack].isDirty {
		return nil
	}
	r.isMoving = true
	defer func() { r.isMoving = false }()
	base := r.base
	for steps := 0; base != noRecord && !w.records[base].stays; steps++ {
		// Another record of the same key will do if it cannot be built on this one.
		if twin := w.number(w.key(&w.records[base])); w.records[twin].stays && w.records[twin].kind == kindWhole {
			base = twin
		} else if base = w.records[base].base; steps == maxChainLength {
			base = noRecord
		}
	}
	if w.plan.Repack && r.kind == kindWhole {
		base = r.similar
	}
	if base != noRecord {
		if err := w.move(base); err != nil {
			return err
		}
		// One that is waiting for this record would close a loop.
		if b := &w.records[base]; b.isMoving || b.isLost || !b.stays {
			base = noRecord
		}
	}
	err := w.write(n, base)
	if errors.Is(err, storage.ErrCorrupt) {
		if !w.plan.DropDamaged {
			return fmt.Errorf("fragment %s: %w", w.key(r).address(), err)
		}
		r.isLost, w.lost, err = true, w.lost+1, nil
	}
	return err
}

// write appends a record to the new packs, as it is if it can keep its base. Any other base
// is one that it may become a delta of.
func (w *rewriter) write(n, base int32) error {
	r := &w.records[n]
	space := workspaces.Get().(*workspace)
	defer workspaces.Put(space)
	space.arena = space.arena[:0]
	w.store.mu.RLock()
	stored, _, err := w.store.readRecord(r.at, &space.arena)
	w.store.mu.RUnlock()
	if err != nil {
		return err
	}
	d := draft{record: record{
		kind: stored.kind, compressed: stored.compressed, flags: stored.flags, scope: w.key(r).scope,
		written: r.written, era: r.era, contentSize: stored.contentSize, body: stored.body,
	}}
	if keepsBase := d.kind == kindWhole && base == noRecord || base != noRecord && base == r.base && w.setCost(&d, base); !keepsBase {
		raw := d
		if base, err = w.encode(&d, n, base, &space.spare); err != nil {
			// A sound delta of a damaged base is whole again once that is mended, if it names it.
			if d = raw; !errors.Is(err, storage.ErrCorrupt) || !w.nameBase(&d, r, stored) {
				return err
			}
		}
	}
	if w.out.isFull(w.store.packLimit) {
		if err := w.nextPack(); err != nil {
			return err
		}
	}
	if d.kind != kindWhole && base != noRecord {
		d.base, d.baseKey = w.records[base].moved, w.key(&w.records[base])
	}
	r.moved, err = w.out.add(d.record, d.base)
	r.cost = uint32(d.cost)
	return err
}

func (w *rewriter) nameBase(d *draft, r *surveyed, stored record) bool {
	if d.baseKey, d.cost = stored.baseKey, stored.cost; r.base != noRecord {
		d.baseKey = w.key(&w.records[r.base])
	}
	return d.kind != kindWhole && !d.baseKey.hash.IsZero() && d.baseKey != w.key(r) && !w.store.IsErased(d.baseKey.scope.partition, d.baseKey.address())
}

// setCost reports whether a base's chain has room for a delta or link.
func (w *rewriter) setCost(d *draft, base int32) bool {
	if d.cost = uint64(w.records[base].cost); d.kind == kindLink {
		d.cost += stepCost
		return d.cost <= linkBudget
	}
	d.cost += deltaCost(len(d.body), d.payloadSize())
	return d.cost <= linkBudget
}

// encode gives a record a new body, and returns the base of that.
func (w *rewriter) encode(d *draft, n, base int32, scratch *[]byte) (int32, error) {
	r := &w.records[n]
	k, was := w.key(r), *d
	fragment, err := w.load(r)
	if err != nil {
		return noRecord, err
	}
	twin, hasTwin := w.heirs[k.hash]
	if base != noRecord && w.key(&w.records[base]).hash == k.hash {
		twin, hasTwin = base, true
	}
	if d.kind, d.compressed, d.body = kindLink, false, nil; hasTwin && w.setCost(d, twin) {
		return twin, nil
	}
	if d.kind, d.cost = kindWhole, 0; was.kind == kindLink {
		w.heirs[k.hash] = n
	}
	if base != noRecord && w.key(&w.records[base]).scope.partition == k.scope.partition {
		old, err := w.load(&w.records[base])
		old.cost = uint64(w.records[base].cost)
		if err == nil && d.setDelta(old, fragment.Data(), scratch) && (was.kind != kindWhole || len(d.body) < len(was.body)) {
			return base, nil
		}
	}
	if d.kind, d.cost = kindWhole, 0; was.kind == kindWhole {
		*d = was
	} else {
		d.setBody(fragment.Data(), scratch)
	}
	return noRecord, nil
}

// payloadSize returns about how long the payload is. A list's content size is not its own.
func (r *record) payloadSize() uint64 { return min(r.contentSize, storage.MaxFragmentSize) }
