package storetest

import (
	"bytes"
	"cmp"
	"fmt"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/storage"
)

// OpenImmutable opens one partition, each time as another of its users. It
// arranges for whatever it opens to be closed when the test ends.
type OpenImmutable func() storage.Immutable

// RunImmutable checks the contract of storage.Immutable. Each call of create
// makes a new partition, which need not be empty.
func RunImmutable(t *testing.T, create func(*testing.T) OpenImmutable) {
	for _, test := range []struct {
		name string
		run  func(*testing.T, OpenImmutable)
	}{
		{"RoundTrip", testRoundTrip},
		{"Missing", testMissing},
		{"Contexts", testContexts},
		{"PutAgain", testPutAgain},
		{"EmptyFragment", testEmptyFragment},
		{"SimilarIsOnlyAHint", testSimilar},
		{"LongQuery", testLongQuery},
		{"Content", testContent},
		{"ConcurrentUsers", testConcurrentUsers},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(t, create(t)) })
	}
}

var (
	contextA, contextB = storage.ID{0xA}, storage.ID{0xB}
	noHint             storage.Hash
)

// Holds requires that Get, Stat and Query all find a fragment under a context.
func Holds(t *testing.T, store storage.Immutable, want storage.Fragment, context storage.ID) {
	t.Helper()
	address := At(want, context)
	got := expect.Value(store.Get(t.Context(), address))(t)
	expect.Bytes(t, "payload", got.Data(), want.Data())
	flags, size, err := store.Stat(t.Context(), address)
	expect.OK(t, err)
	expect.Equal(t, "flags of Get and Stat", [2]storage.Flags{got.Flags(), flags}, [2]storage.Flags{want.Flags(), want.Flags()})
	expect.Equal(t, "sizes of Get and Stat", [2]uint64{got.ContentSize(), size}, [2]uint64{want.ContentSize(), want.ContentSize()})
	expect.OK(t, storage.Require(t.Context(), store, address))
}

// Lacks requires that Get and Stat find nothing at an address, and Query gives an answer.
func Lacks(t *testing.T, store storage.Immutable, address storage.Address, want storage.Presence) {
	t.Helper()
	expect.Is(t, expect.Err(store.Get(t.Context(), address)), storage.ErrNotFound)
	_, _, err := store.Stat(t.Context(), address)
	expect.Is(t, err, storage.ErrNotFound)
	expect.Equal(t, "presence", expect.Value(store.Query(t.Context(), []storage.Address{address}))(t), []storage.Presence{want})
}

// forEveryUser calls check on the writer before and after a flush, then on a user
// that was there all along, and on a new one.
func forEveryUser(t *testing.T, open OpenImmutable, write, check func(storage.Immutable)) {
	writer, earlier := open(), open()
	write(writer)
	check(writer)
	expect.OK(t, writer.Flush(t.Context()))
	for _, user := range []storage.Immutable{writer, earlier, open()} {
		check(user)
	}
}

func testRoundTrip(t *testing.T, open OpenImmutable) {
	list := append(Noise(1, 32), make([]byte, 8)...)
	list = append(append(list, Noise(2, 32)...), 0, 0, 0, 0, 1, 0, 0, 0)
	fragments := []storage.Fragment{
		Leaf([]byte{0}),
		Leaf(Noise(3, storage.MaxFragmentSize)),
		Leaf(make([]byte, storage.MaxFragmentSize)),
		Leaf(bytes.Repeat([]byte("compressible "), 100)),
		expect.Value(storage.NewFragment(Noise(4, 288), storage.FlagCachePriority, 288))(t),
		expect.Value(storage.NewFragment(make([]byte, 320), storage.FlagCachePriority|storage.FlagRevisionState, 320))(t),
		expect.Value(storage.NewFragment(list, storage.FlagList, 5<<30))(t),
	}
	forEveryUser(t, open, func(store storage.Immutable) {
		for i, fragment := range fragments {
			expect.OK(t, store.Put(t.Context(), fragment, storage.ID{byte(i % 2)}, noHint))
		}
	}, func(store storage.Immutable) {
		for i, fragment := range fragments {
			Holds(t, store, fragment, storage.ID{byte(i % 2)})
		}
	})
}

func testMissing(t *testing.T, open OpenImmutable) {
	store, address := open(), At(Leaf([]byte("never put")), contextA)
	Lacks(t, store, address, storage.Absent)
	expect.Is(t, store.Copy(t.Context(), address, contextB), storage.ErrNotFound)
	expect.Equal(t, "answers to an empty query", len(expect.Value(store.Query(t.Context(), nil))(t)), 0)
	expect.OK(t, store.Flush(t.Context()))
}

func testContexts(t *testing.T, open OpenImmutable) {
	alone, copied, twice := Leaf([]byte("alone")), Leaf([]byte("copied")), Leaf([]byte("put twice"))
	forEveryUser(t, open, func(store storage.Immutable) {
		for _, fragment := range []storage.Fragment{alone, copied, twice} {
			expect.OK(t, store.Put(t.Context(), fragment, contextA, noHint))
		}
		expect.OK(t, store.Copy(t.Context(), At(copied, contextA), contextB))
		expect.OK(t, store.Put(t.Context(), twice, contextB, noHint))
		expect.Is(t, store.Copy(t.Context(), At(alone, contextB), storage.ID{0xC}), storage.ErrNotFound)
	}, func(store storage.Immutable) {
		Lacks(t, store, At(alone, contextB), storage.InOtherContext)
		for _, context := range []storage.ID{contextA, contextB} {
			Holds(t, store, copied, context)
			Holds(t, store, twice, context)
		}
	})
}

func testPutAgain(t *testing.T, open OpenImmutable) {
	fragment := Leaf(Noise(1, 1000))
	forEveryUser(t, open, func(store storage.Immutable) {
		for range 3 {
			expect.OK(t, store.Put(t.Context(), fragment, contextA, noHint))
			expect.OK(t, store.Put(t.Context(), fragment, contextA, noHint))
			expect.OK(t, store.Copy(t.Context(), At(fragment, contextA), contextA))
			expect.OK(t, store.Flush(t.Context()))
		}
	}, func(store storage.Immutable) { Holds(t, store, fragment, contextA) })
}

func testEmptyFragment(t *testing.T, open OpenImmutable) {
	store := open()
	expect.Fails(t, "putting the zero Fragment", cmp.Or(store.Put(t.Context(), storage.Fragment{}, contextA, noHint), store.Flush(t.Context())))
}

func testSimilar(t *testing.T, open OpenImmutable) {
	versions, unrelated := Versions(1, 4000, 12), Leaf(Noise(2, 4000))
	contextOf := func(i int) storage.ID { return storage.ID{byte(i / 4)} }
	forEveryUser(t, open, func(store storage.Immutable) {
		// The first hints name nothing, the fragment itself, and other bytes.
		expect.OK(t, store.Put(t.Context(), unrelated, contextOf(0), storage.Hash{1}))
		hints := []storage.Hash{versions[0].Hash(), unrelated.Hash()}
		for i, version := range versions {
			expect.OK(t, store.Put(t.Context(), version, contextOf(i), hints[i]))
			if i > 0 {
				hints = append(hints, version.Hash())
			}
		}
	}, func(store storage.Immutable) {
		for i, version := range versions {
			Holds(t, store, version, contextOf(i))
		}
	})
}

// testLongQuery asks for more addresses than fit in one message of a protocol.
func testLongQuery(t *testing.T, open OpenImmutable) {
	store := open()
	addresses, want := make([]storage.Address, 6000), make([]storage.Presence, 6000)
	for i := range addresses {
		fragment := Leaf(fmt.Append(nil, "fragment ", i))
		addresses[i] = At(fragment, contextA)
		switch i % 200 {
		case 7:
			want[i] = storage.Present
			expect.OK(t, store.Put(t.Context(), fragment, contextA, noHint))
		case 199:
			want[i] = storage.InOtherContext
			expect.OK(t, store.Put(t.Context(), fragment, contextB, noHint))
		}
	}
	expect.Equal(t, "presence", expect.Value(store.Query(t.Context(), addresses))(t), want)
}

// testContent writes more than a store is likely to buffer.
func testContent(t *testing.T, open OpenImmutable) {
	data, address := Noise(1, 3<<20), storage.Address{Context: contextA}
	forEveryUser(t, open, func(store storage.Immutable) {
		address.Hash = expect.Value(storage.WriteBytes(t.Context(), store, data, storage.WriteOptions{Context: contextA}))(t)
		expect.OK(t, storage.CopyContent(t.Context(), store, address, contextB))
		address.Context = contextB
	}, func(store storage.Immutable) {
		expect.Bytes(t, "content", expect.Value(storage.ReadAll(t.Context(), store, address, len(data)))(t), data)
	})
}

// testConcurrentUsers has goroutines of two users write fragments that overlap.
func testConcurrentUsers(t *testing.T, open OpenImmutable) {
	users, versions := []storage.Immutable{open(), open()}, Versions(1, 2000, 30)
	var group errgroup.Group
	for worker := range 6 {
		group.Go(func() error {
			store, context, previous := users[worker%2], storage.ID{byte(worker / 4)}, noHint
			for i, version := range versions {
				err := store.Put(t.Context(), version, context, previous)
				if err == nil && i%10 == worker {
					err = store.Flush(t.Context())
				}
				if err = cmp.Or(err, expect.Err(store.Get(t.Context(), At(version, context)))); err != nil {
					return err
				}
				previous = version.Hash()
			}
			return store.Flush(t.Context())
		})
	}
	expect.OK(t, group.Wait())
	store := open()
	for _, version := range versions {
		Holds(t, store, version, storage.ID{0})
		Holds(t, store, version, storage.ID{1})
	}
}
