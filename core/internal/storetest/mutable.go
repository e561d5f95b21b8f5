package storetest

import (
	"cmp"
	"errors"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/storage"
)

// OpenMutable opens one store, each time as another of its users.
type OpenMutable func() storage.Mutable

// RunMutable checks the contract of storage.Mutable. Each call of create makes a
// new, empty store.
func RunMutable(t *testing.T, create func(*testing.T) OpenMutable) {
	for _, test := range []struct {
		name string
		run  func(*testing.T, OpenMutable)
	}{
		{"Empty", testEmptyKeys},
		{"NameSpaces", testNameSpaces},
		{"ReadsOwnChanges", testOwnChanges},
		{"FailedUpdate", testFailedUpdate},
		{"CompareAndSwap", testCompareAndSwap},
		{"Isolation", testIsolation},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(t, create(t)) })
	}
}

type values = map[storage.Hash]storage.Hash

var (
	keyA = storage.Key{Partition: storage.ID{1}, Type: storage.KeyBranchHead, Name: storage.Hash{0xA}}
	keyB = storage.Key{Partition: storage.ID{1}, Type: storage.KeyBranchHead, Name: storage.Hash{0xFF, 0xFF}}
)

func set(t *testing.T, store storage.Mutable, key storage.Key, value storage.Hash) {
	t.Helper()
	expect.OK(t, store.Update(t.Context(), func(keys storage.KeyWriter) error { return keys.Store(key, value) }))
}

// agrees requires that Load and List give the values of all keys that share a name space with key.
func agrees(t *testing.T, keys storage.KeyReader, key storage.Key, want values) {
	t.Helper()
	expect.Equal(t, "loaded value", expect.Value(keys.Load(key))(t), want[key.Name])
	expect.Equal(t, "listed values", expect.Value(keys.List(key.Partition, key.Type))(t), want)
}

func shows(t *testing.T, store storage.Mutable, key storage.Key, want values) {
	t.Helper()
	expect.OK(t, store.View(t.Context(), func(keys storage.KeyReader) error {
		agrees(t, keys, key, want)
		return nil
	}))
}

func testEmptyKeys(t *testing.T, open OpenMutable) {
	shows(t, open(), keyA, nil)
	set(t, open(), keyA, storage.Hash{})
	shows(t, open(), keyA, nil)
}

func testNameSpaces(t *testing.T, open OpenMutable) {
	keys := []storage.Key{keyA, keyA, keyA, keyA}
	keys[1].Type++
	keys[2].Partition[15]++
	keys[3].Partition = storage.ID{}
	for i, key := range keys {
		set(t, open(), key, storage.Hash{31: byte(i + 1)})
	}
	for i, key := range keys {
		shows(t, open(), key, values{key.Name: {31: byte(i + 1)}})
	}
}

func testOwnChanges(t *testing.T, open OpenMutable) {
	set(t, open(), keyA, storage.Hash{1})
	expect.OK(t, open().Update(t.Context(), func(keys storage.KeyWriter) error {
		expect.OK(t, keys.Store(keyB, storage.Hash{2}))
		agrees(t, keys, keyB, values{keyA.Name: {1}, keyB.Name: {2}})
		expect.OK(t, keys.Store(keyA, storage.Hash{}))
		agrees(t, keys, keyA, values{keyB.Name: {2}})
		return nil
	}))
	shows(t, open(), keyA, values{keyB.Name: {2}})
}

func testFailedUpdate(t *testing.T, open OpenMutable) {
	store, failure := open(), errors.New("changed my mind")
	set(t, store, keyA, storage.Hash{1})
	expect.Is(t, store.Update(t.Context(), func(keys storage.KeyWriter) error {
		return cmp.Or(keys.Store(keyA, storage.Hash{}), keys.Store(keyB, storage.Hash{2}), failure)
	}), failure)
	expect.Is(t, store.View(t.Context(), func(storage.KeyReader) error { return failure }), failure)
	shows(t, store, keyA, values{keyA.Name: {1}})
}

func testCompareAndSwap(t *testing.T, open OpenMutable) {
	store := open()
	for _, step := range []struct{ expected, value, previous byte }{
		{1, 2, 0}, {0, 1, 0}, {0, 2, 1}, {1, 2, 1}, {2, 0, 2}, {0, 0, 0},
	} {
		previous := expect.Value(storage.CompareAndSwap(t.Context(), store, keyA, storage.Hash{step.expected}, storage.Hash{step.value}))(t)
		expect.Equal(t, "previous value", previous, storage.Hash{step.previous})
	}
}

// testIsolation counts in two keys at once: no step may be lost, or seen half done.
func testIsolation(t *testing.T, open OpenMutable) {
	const workers, steps = 4, 5
	read := func(keys storage.KeyReader) (storage.Hash, error) {
		a, errA := keys.Load(keyA)
		b, errB := keys.Load(keyB)
		if err := cmp.Or(errA, errB); err != nil || a != b {
			return a, cmp.Or(err, errors.New("half of an update is visible"))
		}
		return a, nil
	}
	users := []storage.Mutable{open(), open()}
	var group errgroup.Group
	for worker := range workers {
		group.Go(func() (err error) {
			for step := 0; step < steps && err == nil; step++ {
				err = cmp.Or(users[worker%2].Update(t.Context(), func(keys storage.KeyWriter) error {
					count, err := read(keys)
					count[0]++
					return cmp.Or(err, keys.Store(keyA, count), keys.Store(keyB, count))
				}), users[worker%2].View(t.Context(), func(keys storage.KeyReader) error { return expect.Err(read(keys)) }))
			}
			return err
		})
	}
	expect.OK(t, group.Wait())
	shows(t, open(), keyA, values{keyA.Name: {workers * steps}, keyB.Name: {workers * steps}})
}
