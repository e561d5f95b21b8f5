package packstore

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"
	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestConforms(t *testing.T) {
	for name, limit := range map[string]uint32{"one pack": defaultPackLimit, "many packs": 5000} {
		t.Run(name, func(t *testing.T) {
			storetest.RunImmutable(t, func(t *testing.T) storetest.OpenImmutable {
				dir := t.TempDir()
				return func() storage.Immutable {
					u := open(t, dir)
					u.packLimit = limit
					return u
				}
			})
		})
	}
}

func TestStoresOfOneUserConform(t *testing.T) {
	for name, mode := range map[string]Mode{"sole": Sole, "scratch": Scratch} {
		t.Run(name, func(t *testing.T) {
			storetest.RunImmutable(t, func(t *testing.T) storetest.OpenImmutable {
				u := openAs(t, mode, t.TempDir())
				u.packLimit = 5000
				return func() storage.Immutable { return u }
			})
		})
	}
}

func TestSoleFlushNeedsNoIndex(t *testing.T) {
	dir, versions := t.TempDir(), storetest.Versions(1, 1000, 4)
	u := openAs(t, Sole, dir)
	u.add(versions...)
	expect.OK(t, u.Flush(ctx))
	expect.Equal(t, "indexes", files(t, dir, "*.idx"), nil)
	openAs(t, Sole, altered(t, dir, "*.pack", slices.Clone)).holds(versions...)
}

func TestPartitionsShareBytesButNotAccess(t *testing.T) {
	dir, versions := t.TempDir(), storetest.Versions(1, 10_000, 2)
	ours := open(t, dir)
	theirs := ours.in(storage.ID{0xBB})
	ours.add(versions[0])
	for range 2 {
		storetest.Lacks(t, theirs, storetest.At(versions[0], fileID), storage.Absent)
		expect.Is(t, theirs.Copy(ctx, storetest.At(versions[0], fileID), storage.ID{1}), storage.ErrNotFound)
		expect.OK(t, ours.Flush(ctx))
	}
	expect.OK(t, theirs.Put(ctx, versions[1], fileID, versions[0].Hash()))
	expect.Equal(t, "record with a hint from another partition", theirs.chain(theirs.place(versions[1], fileID))[0].kind, kindWhole)

	theirs.add(versions[0])
	ours.end()
	expect.AtMost(t, "bytes of packs", packBytes(t, dir), 20_300)
	open(t, dir).in(storage.ID{0xBB}).holds(versions...)
}

func TestSuccessiveWritersShareAPackAndFewIndexes(t *testing.T) {
	dir, fragments := t.TempDir(), distinct(40, 50)
	for _, fragment := range fragments {
		u := open(t, dir)
		u.add(fragments[0], fragment)
		u.end()
		expect.AtMost(t, "indexes", len(files(t, dir, "*.idx")), 3)
	}
	expect.Equal(t, "packs", len(files(t, dir, "*.pack")), 1)
	expect.AtMost(t, "bytes of packs", packBytes(t, dir), len(fragments)*100)
	open(t, dir).holds(fragments...)
}

func TestReadersKeepUpWithAWriter(t *testing.T) {
	dir, versions := t.TempDir(), storetest.Versions(1, 1000, 40)
	writer := open(t, dir)
	writer.packLimit = 2000
	var (
		flushed atomic.Int64
		group   errgroup.Group
	)
	other, progress := open(t, dir), make(chan struct{}, 4*len(versions))
	for _, reader := range []user{writer, other, other, open(t, dir)} {
		group.Go(func() error {
			for range progress {
				for _, version := range versions[:flushed.Load()] {
					if _, err := reader.Get(ctx, storetest.At(version, fileID)); err != nil {
						return err
					}
				}
			}
			return nil
		})
	}
	group.Go(func() error {
		defer close(progress)
		for i, version := range versions {
			if err := cmp.Or(writer.Put(ctx, version, fileID, versions[max(i-1, 0)].Hash()), writer.Flush(ctx)); err != nil {
				return err
			}
			flushed.Add(1)
			for range 4 {
				progress <- struct{}{}
			}
		}
		return nil
	})
	expect.OK(t, group.Wait())
}

// Two users put, flush, crash and lose their indexes at random.
func TestStoreAgreesWithModel(t *testing.T) {
	type name struct {
		version int
		scope   scope
	}
	versions, root := storetest.Versions(1, 300, 6), t.TempDir()
	ids := rapid.SampledFrom([]storage.ID{{}, {1}, {2}})
	names := rapid.Custom(func(t *rapid.T) name {
		return name{rapid.IntRange(0, len(versions)-1).Draw(t, "version"), scope{ids.Draw(t, "partition"), ids.Draw(t, "context")}}
	})
	rapid.Check(t, func(rt *rapid.T) {
		dir, stored := expect.Value(os.MkdirTemp(root, ""))(rt), map[name]bool{}
		var users [2]user
		reopen := func() {
			for i := range users {
				users[i] = user{t: t, Store: expect.Value(Open(ctx, dir))(rt)}
				users[i].packLimit = 1000
			}
		}
		reopen()
		defer func() { users[0].crash(); users[1].crash() }()
		for range rapid.IntRange(1, 2).Draw(rt, "lives") {
			for i, n := range rapid.SliceOfN(names, 1, 16).Draw(rt, "puts") {
				u := users[rapid.IntRange(0, 1).Draw(rt, "user")].in(n.scope.partition)
				expect.OK(rt, u.Put(ctx, versions[n.version], n.scope.context, versions[i%len(versions)].Hash()))
				if stored[n] = true; rapid.IntRange(0, 9).Draw(rt, "flush") == 9 {
					expect.OK(rt, u.Flush(ctx))
				}
			}
			users[0].crash()
			users[1].crash()
			if rapid.Bool().Draw(rt, "indexes lost") {
				removeIndexes(t, dir)
			}
			reopen()
		}
		for _, n := range slices.Concat(slices.Collect(maps.Keys(stored)), rapid.SliceOfN(names, 5, 5).Draw(rt, "questions")) {
			want := storage.Absent
			for other := range stored {
				if other.version == n.version && other.scope.partition == n.scope.partition {
					want = storage.InOtherContext
				}
			}
			u, address := users[1].in(n.scope.partition), storetest.At(versions[n.version], n.scope.context)
			if stored[n] {
				want = storage.Present
				expect.Equal(rt, "fragment", expect.Value(u.Get(ctx, address))(rt), versions[n.version])
			}
			expect.Equal(rt, fmt.Sprint("presence of ", n), expect.Value(u.Query(ctx, []storage.Address{address}))(rt)[0], want)
		}
	})
}
