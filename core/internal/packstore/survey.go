package packstore

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Survey lists the records of a store, and what a sweep is to keep of them. It takes about
// 200 bytes of memory for each.
type Survey struct {
	store *Store
	// names has an entry for each key. Its offset is the number of the record that counts.
	names   batch
	records []surveyed
	packs   map[uint32]*surveyedPack
	// Records are young from the number firstLate, or the time youngSince.
	firstLate  int
	youngSince uint64
	collected  map[storage.ID]bool
}

// noRecord is the number of a base that has no entry, or of a hint that was not given.
const noRecord = -1

type surveyed struct {
	at location
	// moved is its place among the new packs, which are numbered from 1.
	moved location
	// name is a place in the names. base and similar are numbers of records.
	name, base, similar int32
	length, cost        uint32
	flags               storage.Flags
	contentSize         uint64
	written, era        uint64
	kind                kind

	isKept, isErased, isOrphan bool
	// stays is never unset, since copies may rely on it.
	stays, isMoving, isLost bool
}

type surveyedPack struct {
	// records are in order of place. The last ends at end, and was written at time.
	records []int32
	end     uint32
	time    uint64
	// isDirty says that the pack must be replaced.
	isDirty bool
}

func (v *Survey) key(r *surveyed) key { return v.names.entries[r.name].key }

// current returns the record that counts for another's key.
func (v *Survey) current(r *surveyed) *surveyed { return &v.records[v.names.entries[r.name].offset] }

func (v *Survey) number(k key) int32 {
	if i, known := v.names.exact(&k); known {
		return int32(v.names.entries[i].offset)
	}
	return noRecord
}

func (v *Survey) find(k key) *surveyed {
	if n := v.number(k); n != noRecord {
		return &v.records[n]
	}
	return nil
}

func (v *Survey) pack(number uint32) *surveyedPack {
	if v.packs[number] == nil {
		v.packs[number] = &surveyedPack{end: firstRecordAt}
	}
	return v.packs[number]
}

func (v *Survey) packNumbers() []uint32 { return slices.Sorted(maps.Keys(v.packs)) }

func (v *Survey) numberAt(at location) int32 {
	records := v.pack(at.pack).records
	i, found := slices.BinarySearchFunc(records, at.offset, func(n int32, offset uint32) int { return cmp.Compare(v.records[n].at.offset, offset) })
	if !found {
		return noRecord
	}
	return records[i]
}

var errOvertaken = errors.New("another process was repairing the store's indexes; run the command again")

// extend adds the records that have been written since it last did.
func (v *Survey) extend(ctx context.Context) error {
	first := len(v.records)
	extents, err := v.addEntries()
	if err != nil {
		return err
	}
	order := make([]int32, len(v.records)-first)
	for i := range order {
		order[i] = int32(first + i)
	}
	slices.SortFunc(order, func(a, b int32) int {
		x, y := v.records[a].at, v.records[b].at
		return cmp.Or(cmp.Compare(x.pack, y.pack), cmp.Compare(x.offset, y.offset), cmp.Compare(b, a))
	})
	for _, n := range order {
		if err := cmp.Or(context.Cause(ctx), v.describe(n)); err != nil {
			return err
		}
	}
	for _, e := range extents {
		if p := v.pack(e.pack); e.torn || e.end > p.end {
			p.isDirty = true
		}
	}
	v.settleRepeats()
	return v.findOrphans()
}

func (v *Survey) addEntries() (extents []extent, err error) {
	v.store.mu.RLock()
	defer v.store.mu.RUnlock()
	v.store.eachEntry(func(k key, at location) {
		if records := v.pack(at.pack).records; len(records) > 0 && at.offset <= v.records[records[len(records)-1]].at.offset {
			if v.numberAt(at) == noRecord {
				err = errOvertaken
			}
			return
		}
		r := surveyed{at: at, base: noRecord, similar: noRecord}
		if earlier := v.find(k); earlier != nil {
			r.isKept, r.stays = earlier.isKept, earlier.stays
			earlier.stays = earlier.stays && earlier.moved.pack != 0
		}
		v.names.add(k, location{offset: uint32(len(v.records))})
		r.name, _ = v.names.exact(&k)
		v.records = append(v.records, r)
	})
	return v.store.catalog.extents(), err
}

// describe reads the header of a record, after those of all before it in its pack.
func (v *Survey) describe(n int32) error {
	r := &v.records[n]
	p := v.pack(r.at.pack)
	if count := len(p.records); count > 0 && v.records[p.records[count-1]].at == r.at {
		r.at = location{} // Two indexes have the same entry.
		return nil
	}
	v.store.mu.RLock()
	defer v.store.mu.RUnlock()
	header, length, err := v.store.peek(r.at)
	if err != nil && !errors.Is(err, storage.ErrCorrupt) {
		return err
	}
	// Bytes that no entry accounts for may be anything, and may have held a later time.
	if r.at.offset != p.end {
		p.isDirty, p.time = true, v.store.now()
	}
	p.records, p.end, p.time = append(p.records, n), r.at.offset+uint32(length), cmp.Or(header.written, p.time, v.store.now())
	r.kind, r.flags, r.contentSize, r.length = header.kind, header.flags, header.contentSize, uint32(length)
	r.cost, r.written, r.era = uint32(min(header.cost, linkBudget)), p.time, header.era
	if err == nil && header.kind != kindWhole {
		if r.base = v.number(header.baseKey); header.baseDistance != 0 {
			r.base = v.numberAt(location{r.at.pack, r.at.offset - uint32(header.baseDistance)})
		}
	}
	return nil
}

// settleRepeats makes a sound record count where there are several for a key. It is of the
// earliest of their eras, and as young as the youngest.
func (v *Survey) settleRepeats() {
	v.store.mu.RLock()
	defer v.store.mu.RUnlock()
	isSound := func(r *surveyed) bool {
		_, err := v.store.load(r.at, v.key(r).hash)
		return err == nil
	}
	for n := range v.records {
		r := &v.records[n]
		if current := v.current(r); current != r && r.at.pack != 0 {
			if !isSound(current) && isSound(r) {
				v.names.entries[r.name].offset = uint32(n)
				r.isKept, r.stays, current.stays = current.isKept, current.stays || r.stays, false
				r, current = current, r
			}
			if current.written = max(current.written, r.written); r.era < current.era {
				current.era, v.pack(current.at.pack).isDirty = r.era, true
			}
		}
	}
}

// Record describes a stored fragment.
type Record struct {
	Name
	Flags       storage.Flags
	ContentSize uint64
	// Stored is what it takes in the packs and indexes.
	Stored int64
	// IsYoung says that it was written within the grace period, and so stays.
	IsYoung bool
	// IsOrphan says that only erased lists name it, so that it goes unless it is kept.
	IsKept, IsErased, IsOrphan bool
}

func (v *Survey) record(n int32) Record {
	r := &v.records[n]
	return Record{
		Name: v.key(r).name(), Flags: r.flags, ContentSize: r.contentSize, Stored: int64(r.length) + entrySize,
		IsYoung: int(n) >= v.firstLate || r.written >= v.youngSince, IsKept: r.isKept, IsErased: r.isErased, IsOrphan: r.isOrphan,
	}
}

// Records yields one for each fragment, apart from the store's own.
func (v *Survey) Records() iter.Seq[Record] {
	return func(yield func(Record) bool) {
		for _, e := range v.names.entries {
			if e.scope.partition != ownPartition && !yield(v.record(int32(e.offset))) {
				return
			}
		}
	}
}

// Find returns the record of a fragment.
func (v *Survey) Find(name Name) (_ Record, found bool) {
	if n := v.number(name.key()); n != noRecord {
		return v.record(n), true
	}
	return Record{}, false
}

// Keep makes a fragment stay, unless it was erased, and returns its record as it was before.
// similar is as for a put, and serves a repacking.
func (v *Survey) Keep(name Name, similar storage.Address) (_ Record, found bool) {
	n := v.number(name.key())
	if n == noRecord {
		return Record{}, false
	}
	before := v.record(n)
	if r := &v.records[n]; !r.isKept {
		if r.isKept = true; !similar.Hash.IsZero() && similar.Hash != name.Hash {
			r.similar = v.number(Name{name.Partition, similar}.key())
		}
	}
	return before, true
}

// Collect says whether a partition loses what is neither kept nor young. At first none does.
func (v *Survey) Collect(partition storage.ID, collected bool) {
	v.collected[partition] = collected && partition != ownPartition
}

// decide settles what stays, and which packs must be replaced for the rest to go.
func (v *Survey) decide(repack bool) {
	for _, e := range v.names.entries {
		r := &v.records[e.offset]
		isGarbage := v.collected[e.scope.partition] && !v.record(int32(e.offset)).IsYoung
		r.stays = r.stays || !r.isErased && (r.isKept || !r.isOrphan && !isGarbage)
	}
	for _, p := range v.packs {
		for _, n := range p.records {
			r := &v.records[n]
			lacksBase := r.kind > kindWhole && (r.base == noRecord || !v.current(&v.records[r.base]).stays)
			p.isDirty = p.isDirty || repack || !r.stays || lacksBase
		}
	}
}
