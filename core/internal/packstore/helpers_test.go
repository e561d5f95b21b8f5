package packstore

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

var (
	ctx                = context.Background()
	repository, fileID = storage.ID{0xAA}, storage.ID{0xF1}
)

// user is one opening of a store, seen through one partition.
type user struct {
	t *testing.T
	*Store
	storage.Immutable
}

func open(t *testing.T, dir string) user { return openAs(t, Shared, dir) }

func openAs(t *testing.T, mode Mode, dir string) user {
	t.Helper()
	s := expect.Value(mode.Open(ctx, dir))(t)
	t.Cleanup(func() { expect.OK(t, s.Close()) })
	return user{t, s, s.Partition(repository)}
}

func (u user) in(partition storage.ID) user { return user{u.t, u.Store, u.Partition(partition)} }

// add puts fragments, each with the one before as its hint, and returns their places.
func (u user) add(fragments ...storage.Fragment) (places []location) {
	u.t.Helper()
	var previous storage.Hash
	for _, fragment := range fragments {
		expect.OK(u.t, u.Put(ctx, fragment, fileID, previous))
		previous, places = fragment.Hash(), append(places, u.place(fragment, fileID))
	}
	return places
}

func (u user) place(fragment storage.Fragment, context storage.ID) location {
	return u.find(u.Immutable.(partition).key(storetest.At(fragment, context))).location
}

func (u user) holds(fragments ...storage.Fragment) {
	u.t.Helper()
	for _, fragment := range fragments {
		storetest.Holds(u.t, u, fragment, fileID)
	}
}

// chain returns the records that a read from a cold cache takes.
func (u user) chain(at location) []record {
	u.t.Helper()
	var w workspace
	u.decoded = newDecodedCache()
	expect.Value(u.readChain(at, &w))(u.t)
	return w.chain
}

// crash ends the user as the death of its process would, with all its records in
// the pack but the latest in no index.
func (u user) crash() {
	if u.appender != nil {
		expect.OK(u.t, u.appender.drain())
		expect.OK(u.t, u.appender.close())
		u.appender = nil
	}
	u.end()
}

func (u user) end() { expect.OK(u.t, u.Close()) }

func distinct(count, length int) (fragments []storage.Fragment) {
	for i := range count {
		fragments = append(fragments, storetest.Leaf(storetest.Noise(1000+i, length)))
	}
	return fragments
}

func files(t *testing.T, dir, pattern string) []string {
	return expect.Value(filepath.Glob(filepath.Join(dir, pattern)))(t)
}

func packBytes(t *testing.T, dir string) (total int) {
	for _, path := range files(t, dir, "*.pack") {
		total += int(expect.Value(os.Stat(path))(t).Size())
	}
	return total
}

func removeIndexes(t *testing.T, dir string) {
	for _, path := range files(t, dir, "*.idx") {
		expect.OK(t, os.Remove(path))
	}
}

// altered returns a copy of a store in which the first file of some kind is changed.
func altered(t *testing.T, dir, pattern string, change func([]byte) []byte) string {
	copied := t.TempDir()
	for _, path := range append(files(t, dir, "*.pack"), files(t, dir, "*.idx")...) {
		expect.OK(t, os.WriteFile(filepath.Join(copied, filepath.Base(path)), expect.Value(os.ReadFile(path))(t), 0o666))
	}
	path := files(t, copied, pattern)[0]
	expect.OK(t, os.WriteFile(path, change(expect.Value(os.ReadFile(path))(t)), 0o666))
	return copied
}

func flip(at int) func([]byte) []byte {
	return func(data []byte) []byte {
		data[at] ^= 0x41
		return data
	}
}

func cut(length int) func([]byte) []byte { return func(data []byte) []byte { return data[:length] } }
