package packstore

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

// edits returns versions that do not compress, each with a few bytes of its own.
func edits(count int) (versions []storage.Fragment) {
	data := storetest.Noise(7, 4000)
	for i := range count {
		data = bytes.Clone(data)
		copy(data[100:], marker(i))
		versions = append(versions, storetest.Leaf(data))
	}
	return versions
}

func marker(version int) []byte { return storetest.Noise(500+version, 24) }

// keeping collects all of the repository but some fragments.
func keeping(fragments ...storage.Fragment) func(context.Context, *Survey) error {
	return func(_ context.Context, v *Survey) error {
		for _, fragment := range fragments {
			v.Keep(Name{repository, storetest.At(fragment, fileID)}, storage.Address{})
		}
		v.Collect(repository, true)
		return nil
	}
}

func (u user) sweep(plan Plan) Swept {
	u.t.Helper()
	return expect.Value(u.Sweep(ctx, plan))(u.t)
}

func (u user) lacks(want error, fragments ...storage.Fragment) {
	u.t.Helper()
	for _, fragment := range fragments {
		expect.Is(u.t, expect.Err(u.Get(ctx, storetest.At(fragment, fileID))), want)
	}
}

func onDisk(t *testing.T, dir string, wanted []byte) (found bool) {
	expect.OK(t, filepath.WalkDir(dir, func(path string, entry os.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			found = found || bytes.Contains(expect.Value(os.ReadFile(path))(t), wanted)
		}
		return err
	}))
	return found
}

func TestErasingABaseRebuildsWhatWasBuiltOnIt(t *testing.T) {
	for doomed := range 3 {
		dir, versions := t.TempDir(), edits(3)
		u := open(t, dir)
		u.add(versions...)
		expect.OK(t, u.Flush(ctx))
		reader := open(t, dir)
		expect.Equal(t, "the bytes are on disk before", onDisk(t, dir, marker(doomed)), true)

		expect.OK(t, u.Erase(ctx, repository, storetest.At(versions[doomed], fileID)))
		u.add(versions[doomed])
		expect.OK(t, u.Flush(ctx))
		expect.Equal(t, "the bytes are on disk", onDisk(t, dir, marker(doomed)), false)
		expect.Equal(t, "the other two still share their bytes", packBytes(t, dir) < 4600, true)
		removeIndexes(t, dir)
		for _, user := range []user{reader, open(t, dir)} {
			user.holds(slices.Delete(slices.Clone(versions), doomed, doomed+1)...)
			user.lacks(storage.ErrObliterated, versions[doomed])
		}
	}
}

func TestErasingLeavesOtherNamesOfTheSameBytes(t *testing.T) {
	dir, fragment := t.TempDir(), distinct(1, 5000)[0]
	u, others := open(t, dir), []storage.ID{{1}, {2}, {3}}
	u.add(fragment)
	for _, context := range others {
		expect.OK(t, u.Put(ctx, fragment, context, storage.Hash{}))
	}
	expect.OK(t, u.Erase(ctx, repository, storetest.At(fragment, fileID)))
	for _, context := range others {
		storetest.Holds(t, open(t, dir), fragment, context)
	}
	expect.Equal(t, "they are stored once", packBytes(t, dir) < 6000, true)
}

func TestErasingAListTakesOnlyItsOwnChunks(t *testing.T) {
	dir, shared := t.TempDir(), storetest.Noise(1, 600_000)
	u := open(t, dir)
	write := func(data []byte) storage.Address {
		return storage.Address{Hash: expect.Value(storage.WriteBytes(ctx, u, data, storage.WriteOptions{Context: fileID}))(t), Context: fileID}
	}
	secret, clean := write(slices.Concat(shared, marker(0), shared)), slices.Concat(shared, shared)
	kept := write(clean)
	expect.OK(t, u.Erase(ctx, repository, secret))
	expect.Equal(t, "the bytes are on disk", onDisk(t, dir, marker(0)), false)
	expect.Equal(t, "the other version", bytes.Equal(expect.Value(storage.ReadAll(ctx, open(t, dir), kept, len(clean)))(t), clean), true)

	expect.OK(t, u.Erase(ctx, repository, kept))
	expect.Equal(t, "nothing but tombstones is left", packBytes(t, dir) < 300, true)
	// Chunks have no tombstones, so a later version may have them again.
	expect.Value(storage.ReadAll(ctx, u, write(shared), len(shared)))(t)
}

func TestErasingTakesWhatNoIndexAccountsFor(t *testing.T) {
	dir, versions := t.TempDir(), edits(2)
	dead := open(t, dir)
	dead.add(distinct(1, 100)[0], versions[0])
	dead.crash()
	dir = altered(t, dir, "*.pack", func(data []byte) []byte { return data[:len(data)-10] })
	u, writer := open(t, dir), open(t, dir)
	writer.add(versions[0])
	expect.OK(t, u.Erase(ctx, repository, storetest.At(versions[0], fileID)))
	writer.end()
	expect.Equal(t, "the bytes are on disk", onDisk(t, dir, marker(0)), false)
}

func TestGraceCountsFromTheFirstWrite(t *testing.T) {
	u, now, fragments := open(t, t.TempDir()), uint64(1000), distinct(4, 100)
	u.now = func() uint64 { return now }
	for _, fragment := range fragments {
		u.add(fragment)
		now += 100
	}
	// Each sweep moves the younger ones, which must not make them younger still.
	for i := range 3 {
		expect.Equal(t, "removed", u.sweep(Plan{Mark: keeping(fragments[3]), Grace: 350 * time.Second}).Removed, 1)
		u.lacks(storage.ErrNotFound, fragments[i])
		u.holds(fragments[i+1:]...)
		now += 100
	}
}

func TestWhatIsWrittenOrNeededDuringASweepStays(t *testing.T) {
	for _, mode := range []Mode{Shared, Sole} {
		dir, versions, late := t.TempDir(), edits(3), distinct(1, 100)[0]
		u := openAs(t, mode, dir)
		u.add(versions[0], late)
		expect.OK(t, u.Flush(ctx))
		writer, kept := u, []storage.Fragment{}
		if mode == Shared {
			writer = open(t, dir)
		}
		u.sweep(Plan{Mark: func(c context.Context, v *Survey) error {
			defer func() { kept = append(kept, late) }()
			if len(kept) == 0 {
				expect.OK(t, writer.Put(ctx, versions[1], fileID, versions[0].Hash()))
			}
			return keeping(kept...)(c, v)
		}})
		expect.OK(t, writer.Put(ctx, versions[2], fileID, versions[1].Hash()))
		writer.end()
		fresh := open(t, dir)
		fresh.holds(versions[1], versions[2], late)
		fresh.lacks(storage.ErrNotFound, versions[0])
	}
}

func TestASweepWaitsForWhoeverHoldsTheStore(t *testing.T) {
	dir, fragment := t.TempDir(), distinct(1, 100)[0]
	u := open(t, dir)
	u.add(fragment)
	expect.OK(t, u.Flush(ctx))
	_, release, err := u.Hold(ctx)
	expect.OK(t, err)
	var sweeping sync.WaitGroup
	var isNeeded atomic.Bool
	sweeper, marked := open(t, dir), make(chan bool, 2)
	sweeping.Go(func() {
		sweeper.sweep(Plan{Mark: func(c context.Context, v *Survey) error {
			defer func() { marked <- true }()
			if isNeeded.Load() {
				return keeping(fragment)(c, v)
			}
			return keeping()(c, v)
		}})
	})
	for <-marked; !disk.IsLocked(filepath.Join(dir, "door.lock")); {
		time.Sleep(time.Millisecond)
	}
	isNeeded.Store(true)
	release()
	sweeping.Wait()
	open(t, dir).holds(fragment)
}

// A replacement is committed by one rename, and any later step may be the last before a crash.
func TestAnInterruptedReplacementIsFinished(t *testing.T) {
	before, versions := t.TempDir(), edits(3)
	u := open(t, before)
	u.add(versions...)
	u.end()
	after := altered(t, before, "*.pack", bytes.Clone)
	u = open(t, after)
	u.sweep(Plan{Mark: keeping(versions[1:]...)})
	u.end()
	fresh := append(files(t, after, "*.pack"), files(t, after, "*.idx")...)
	for steps := -1; steps <= len(fresh)+1; steps++ {
		dir := altered(t, before, "*.pack", bytes.Clone)
		staged := filepath.Join(dir, map[bool]string{true: stagingDir, false: replacementDir}[steps < 0])
		expect.OK(t, os.Mkdir(staged, 0o777))
		expect.OK(t, os.WriteFile(filepath.Join(staged, replacedFile), []byte("00000001.pack\n"), 0o666))
		for i, path := range fresh {
			to := map[bool]string{true: dir, false: staged}[i < steps]
			expect.OK(t, os.WriteFile(filepath.Join(to, filepath.Base(path)), expect.Value(os.ReadFile(path))(t), 0o666))
		}
		if steps > len(fresh) {
			expect.OK(t, os.Truncate(filepath.Join(dir, "00000001.pack"), 1))
		}
		u := open(t, dir)
		u.holds(versions[1:]...)
		expect.Equal(t, fmt.Sprint("the old bytes are there after step ", steps), onDisk(t, dir, marker(0)), steps < 0)
		u.sweep(Plan{})
		expect.Equal(t, "leftovers", files(t, dir, "rewrite*/*"), nil)
	}
}

func TestDamageStopsASweepUntilItIsMendedOrGivenUp(t *testing.T) {
	source, versions, garbage := t.TempDir(), edits(3), distinct(1, 100)[0]
	u := open(t, source)
	u.add(append(versions, garbage)...)
	u.end()
	plan := Plan{Mark: keeping(versions...)}

	u = open(t, altered(t, source, "*.pack", flip(2000)))
	expect.Is(t, expect.Err(u.Sweep(ctx, plan)), storage.ErrCorrupt)
	u.holds(garbage)
	u.add(versions[0])
	u.holds(versions...) // Mending the base mends its deltas.
	u.sweep(plan)
	u.holds(versions...)
	expect.Equal(t, "the damaged copy has gone", packBytes(t, u.Dir()) < 4600, true)

	u, plan.DropDamaged = open(t, altered(t, source, "*.pack", flip(2000))), true
	expect.Equal(t, "given up", u.sweep(plan).Damaged, 1)
	u.lacks(storage.ErrNotFound, versions[0])
	u.sweep(plan)
	u.add(versions[0])
	u.holds(versions...)
}

func TestRepackingFindsDeltas(t *testing.T) {
	dir, versions := t.TempDir(), edits(20)
	u := open(t, dir)
	for _, version := range slices.Backward(versions) {
		u.add(version)
	}
	// Each is the hint of the next, and the last of the first, which would be a loop.
	u.sweep(Plan{Repack: true, Mark: func(_ context.Context, v *Survey) error {
		for i, version := range versions {
			v.Keep(Name{repository, storetest.At(version, fileID)}, storetest.At(versions[(i+19)%20], fileID))
		}
		return nil
	}})
	open(t, dir).holds(versions...)
	expect.Equal(t, "one is whole", packBytes(t, dir) < 6000, true)
}

func TestErasOutliveSweepsAndRestarts(t *testing.T) {
	dir, fragments := t.TempDir(), distinct(3, 100)
	for era, fragment := range fragments {
		u := openAs(t, Sole, dir)
		u.add(fragment)
		expect.Equal(t, "ended", expect.Value(u.EndEra(ctx))(t), uint64(era))
		u.sweep(Plan{Repack: true})
		u.end()
	}
	for era, fragment := range fragments {
		expect.Equal(t, "era", expect.Value(open(t, dir).EraOf(ctx, repository, storetest.At(fragment, fileID)))(t), uint64(era))
	}
}

// Two writers put related fragments under several names, between sweeps, crashes and lost indexes.
func TestSweepsKeepExactlyWhatTheyAreToldTo(t *testing.T) {
	t.Parallel()
	versions := edits(8)
	rapid.Check(t, func(r *rapid.T) {
		dir := t.TempDir()
		users, want := []*Store{expect.Value(Open(ctx, dir))(t), expect.Value(Open(ctx, dir))(t)}, map[Name]storage.Presence{}
		users[0].packLimit, users[1].packLimit = 6000, 6000
		defer func() { _, _ = users[0].Close(), users[1].Close() }()
		version := func() storage.Fragment { return versions[rapid.IntRange(0, 7).Draw(r, "version")] }
		name := func(f storage.Fragment) Name {
			return Name{storage.ID{rapid.ByteRange(1, 2).Draw(r, "partition")}, storetest.At(f, storage.ID{rapid.ByteRange(0, 1).Draw(r, "context")})}
		}
		for range rapid.IntRange(1, 3).Draw(r, "rounds") {
			for range rapid.IntRange(1, 12).Draw(r, "puts") {
				f, s := version(), users[rapid.IntRange(0, 1).Draw(r, "user")]
				n := name(f)
				expect.OK(t, s.Partition(n.Partition).Put(ctx, f, n.Context, version().Hash()))
				want[n] = max(want[n], storage.Present)
			}
			expect.OK(t, users[1].stopWriting(ctx))
			plan, dropped := Plan{Repack: rapid.Bool().Draw(r, "repack")}, map[Name]bool{}
			for range rapid.IntRange(0, 8).Draw(r, "drops") {
				dropped[name(version())] = true
			}
			if rapid.Bool().Draw(r, "erase") {
				plan.Erase = []Name{name(version())}
				want[plan.Erase[0]] = storage.Obliterated
			}
			hints := rapid.SliceOfN(rapid.IntRange(0, 7), 8, 8).Draw(r, "hints")
			plan.Mark = func(_ context.Context, v *Survey) error {
				for record := range v.Records() {
					if v.Collect(record.Partition, true); !dropped[record.Name] {
						v.Keep(record.Name, storetest.At(versions[hints[record.Hash[0]%8]], record.Context))
					}
				}
				return nil
			}
			expect.Value(users[0].Sweep(ctx, plan))(t)
			for n := range dropped {
				if want[n] == storage.Present {
					want[n] = storage.Absent
				}
			}
		}
		expect.OK(t, users[0].stopWriting(ctx))
		if rapid.Bool().Draw(r, "lose the indexes") {
			removeIndexes(t, dir)
		}
		fresh := expect.Value(Open(ctx, dir))(t)
		defer func() { _ = fresh.Close() }()
		for n, presence := range want {
			_, err := fresh.Partition(n.Partition).Get(ctx, n.Address)
			if got := fresh.Presence(n.Partition, n.Address); (err == nil) != (presence == storage.Present) || got != presence && got != storage.InOtherContext {
				r.Fatalf("%v is %d with error %v, not %d", n, got, err, presence)
			}
		}
	})
}
