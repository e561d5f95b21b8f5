package packstore

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestTornTail(t *testing.T) {
	dir, fragments := t.TempDir(), distinct(4, 100)
	writer := open(t, dir)
	writer.add(fragments[0])
	expect.OK(t, writer.Flush(ctx))
	last := int(writer.add(fragments[1:3]...)[1].offset)
	writer.crash()
	size := packBytes(t, dir)
	for name, tear := range map[string]func([]byte) []byte{
		"between records": cut(last),
		"in the header":   cut(last + 1),
		"in the body":     cut(size - 50),
		"in the checksum": cut(size - 1),
		"zeroed":          func(data []byte) []byte { return append(data[:last], make([]byte, 4096)...) },
		"half zeroed":     func(data []byte) []byte { return append(data[:size-50], make([]byte, 50)...) },
	} {
		t.Run(name, func(t *testing.T) {
			torn := altered(t, dir, "*.pack", tear)
			u := open(t, torn)
			u.holds(fragments[:2]...)
			storetest.Lacks(t, u, storetest.At(fragments[2], fileID), storage.Absent)
			u.add(fragments[2:]...)
			u.end()
			removeIndexes(t, torn)
			open(t, torn).holds(fragments...)
		})
	}
}

func TestCrashInThePackHeader(t *testing.T) {
	for _, length := range []int{0, 3, len(packHeader)} {
		dir, fragments := t.TempDir(), distinct(2, 100)
		expect.OK(t, os.WriteFile((&packFiles{dir: dir}).path(1), []byte(packHeader[:length]), 0o666))
		u := open(t, dir)
		u.add(fragments...)
		u.end()
		open(t, dir).holds(fragments...)
	}
}

func TestLiveWriterIsLeftAlone(t *testing.T) {
	dir, fragments := t.TempDir(), distinct(2, 100)
	writer := open(t, dir)
	writer.add(fragments[0])
	expect.OK(t, writer.appender.drain())
	reader := open(t, dir)
	storetest.Lacks(t, reader, storetest.At(fragments[0], fileID), storage.Absent)
	writer.add(fragments[1])
	expect.OK(t, writer.Flush(ctx))
	reader.holds(fragments...)
}

func TestFailedWriteLosesNothing(t *testing.T) {
	dir, fragments := t.TempDir(), distinct(2, 100)
	u := open(t, dir)
	u.add(fragments[0])
	writable := u.appender.file
	u.appender.file = expect.Value(os.Open(writable.Name()))(t)
	expect.Fails(t, "flushing to a file that takes no writes", u.Flush(ctx))
	u.holds(fragments[0])

	expect.OK(t, u.appender.file.Close())
	u.appender.file = writable
	u.add(fragments[1])
	expect.OK(t, u.Flush(ctx))
	open(t, dir).holds(fragments...)
}

// stored returns a closed store with a whole record, a delta of it, and an unrelated record.
func stored(t *testing.T) (dir string, fragments []storage.Fragment, places []location) {
	dir, fragments = t.TempDir(), append(storetest.Versions(1, 80, 2), distinct(1, 20)...)
	u := open(t, dir)
	places = u.add(fragments...)
	expect.Equal(t, "second record", u.chain(places[1])[0].kind, kindDelta)
	u.end()
	return dir, fragments, places
}

func TestDamagedRecordIsReportedAndCanBePutAgain(t *testing.T) {
	dir, fragments, places := stored(t)
	for at := int(firstRecordAt); at < packBytes(t, dir); at++ {
		hit := slices.IndexFunc(places, func(p location) bool { return int(p.offset) > at }) - 1
		broken := map[int][]int{0: {0, 1}, 1: {1}, -2: {2}}[hit]
		damaged := altered(t, dir, "*.pack", flip(at))
		u := open(t, damaged)
		for i, fragment := range fragments {
			if slices.Contains(broken, i) {
				expect.Is(t, expect.Err(u.Get(ctx, storetest.At(fragment, fileID))), storage.ErrCorrupt)
			} else {
				u.holds(fragment)
			}
		}
		if at%40 == 0 {
			u.add(fragments...)
			u.end()
			open(t, damaged).holds(fragments...)
		}
		u.end()
	}
}

// Records take their partition from the one before, which may be the damaged one.
func TestRebuildingStepsOverADamagedRecord(t *testing.T) {
	dir, fragments, other := t.TempDir(), distinct(3, 100), storage.ID{0xBB}
	u := open(t, dir)
	u.in(other).add(fragments[0])
	places := u.add(fragments[1:]...)
	u.crash()

	u = open(t, altered(t, dir, "*.pack", flip(int(places[1].offset)-20)))
	storetest.Lacks(t, u, storetest.At(fragments[1], fileID), storage.Absent)
	storetest.Lacks(t, u.in(other), storetest.At(fragments[2], fileID), storage.Absent)
	u.holds(fragments[2])
	u.in(other).holds(fragments[0])
}

func TestDamagedIndexIsRebuilt(t *testing.T) {
	dir, fragments, _ := stored(t)
	size := int(expect.Value(os.Stat(files(t, dir, "*.idx")[0]))(t).Size())
	changes := map[string]func([]byte) []byte{"empty": cut(0), "header alone": cut(indexHeaderSize), "short": cut(size - 1)}
	// Every field is a multiple of four bytes long, so this hits a low or a high byte of each.
	for at := 0; at < size; at += 4 {
		changes[fmt.Sprint("byte ", at)] = flip(at + at/4%2*3)
	}
	extra := storetest.Leaf([]byte("written afterwards"))
	for name, change := range changes {
		t.Run(name, func(t *testing.T) {
			damaged := altered(t, dir, "*.idx", change)
			u := open(t, damaged)
			u.add(extra)
			u.holds(fragments...)
			u.end()
			open(t, damaged).holds(append(fragments[:3:3], extra)...)
		})
	}
}

func TestLostPackIsReportedAndCanBePutAgain(t *testing.T) {
	dir, fragments, _ := stored(t)
	expect.OK(t, os.Remove(files(t, dir, "*.pack")[0]))
	u := open(t, dir)
	expect.Is(t, expect.Err(u.Get(ctx, storetest.At(fragments[0], fileID))), storage.ErrCorrupt)
	u.add(fragments[2], fragments[1], fragments[0])
	u.end()
	open(t, dir).holds(fragments...)
}

func TestPackOfALaterVersionIsNeitherReadNorExtended(t *testing.T) {
	dir, fragments, _ := stored(t)
	later := altered(t, dir, "*.pack", flip(len(packMagic)))
	u := open(t, later)
	expect.Is(t, expect.Err(u.Get(ctx, storetest.At(fragments[0], fileID))), storage.ErrUnsupported)
	expect.Equal(t, "pack of a new record", u.add(storetest.Leaf([]byte("new")))[0].pack, 2)
}

func TestLeftoversOfAPublicationAreIgnoredAndRemoved(t *testing.T) {
	dir, fragments, _ := stored(t)
	first := files(t, dir, "*.idx")[0]
	superseded := expect.Value(os.ReadFile(first))(t)
	more := distinct(12, 30)
	u := open(t, dir)
	u.add(more[:6]...)
	u.end()
	expect.OK(t, os.WriteFile(first, superseded, 0o666))
	expect.OK(t, os.WriteFile(filepath.Join(dir, disk.TempPrefix+"unfinished"), superseded[:30], 0o666))

	u = open(t, dir)
	expect.Equal(t, "indexes in use", len(u.catalog.indexes), 1)
	u.add(more[6:]...)
	u.end()
	expect.Equal(t, "leftovers", len(files(t, dir, disk.TempPrefix+"*"))+len(files(t, dir, "*.idx")), 1)
	open(t, dir).holds(append(more, fragments...)...)
}
