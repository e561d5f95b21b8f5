package packstore

import (
	"slices"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

// overwritten returns versions of a fragment that each replace some of its bytes in place.
func overwritten(length, changed, count int) (versions []storage.Fragment) {
	data := storetest.Noise(1, length)
	for i := range count {
		copy(data[i*7919%(length-changed):], storetest.Noise(2+i, changed))
		versions = append(versions, storetest.Leaf(slices.Clone(data)))
	}
	return versions
}

func TestChainsSaveSpaceAndAreBounded(t *testing.T) {
	for _, test := range []struct {
		name                string
		versions            []storage.Fragment
		maxDeltas, maxBytes int
	}{
		{"insertions", storetest.Versions(1, 4000, 450), maxChainDeltas, 50_000},
		{"small overwrites", overwritten(4000, 32, 450), maxChainDeltas, 50_000},
		{"large overwrites", overwritten(4000, 2000, 40), maxChainRatio * 2, 100_000},
		{"large payloads", overwritten(storage.MaxFragmentSize, 32, 135), maxChainOutput / storage.MaxFragmentSize, 550_000},
		{"unrelated", distinct(5, 4000), 0, 20_300},
	} {
		t.Run(test.name, func(t *testing.T) {
			dir := t.TempDir()
			writer := open(t, dir)
			places := writer.add(test.versions...)
			writer.end()
			expect.AtMost(t, "bytes of packs", packBytes(t, dir), test.maxBytes)

			reader := open(t, dir)
			for _, at := range places {
				expect.AtMost(t, "deltas in a chain", len(reader.chain(at))-1, test.maxDeltas)
			}
			// The last is read through its whole chain, and then the others from cached bases.
			reader.holds(test.versions[len(places)-1])
			reader.holds(test.versions...)
		})
	}
}

func TestChainsCrossPacksAndSurviveWithoutIndexes(t *testing.T) {
	dir, versions := t.TempDir(), storetest.Versions(1, 4000, 8)
	writers := []user{open(t, dir), open(t, dir)}
	for i := range versions {
		u := writers[i%2]
		expect.OK(t, u.Refresh(ctx))
		u.add(versions[max(i-1, 0) : i+1]...)
		expect.OK(t, u.Flush(ctx))
	}
	writers[0].end()
	writers[1].end()
	expect.Equal(t, "packs", len(files(t, dir, "*.pack")), 2)
	expect.AtMost(t, "bytes of packs", packBytes(t, dir), 5500)
	removeIndexes(t, dir)
	open(t, dir).holds(versions...)
}

// File ids rise with time, so each new copy of a common file finds the latest one first.
func TestChainsOfLinksAreBounded(t *testing.T) {
	const copies = 3 * maxChainDeltas
	u, fragment := open(t, t.TempDir()), distinct(1, 4000)[0]
	for i := range copies {
		id := storage.ID{byte(i >> 8), byte(i)}
		expect.OK(t, u.Put(ctx, fragment, id, storage.Hash{}))
		// This stands in for a flush, which would wait for the disk.
		u.catalog.indexes, u.pending = []publication{{index: u.pending.index()}}, batch{}
		expect.AtMost(t, "links in a chain", len(u.chain(u.place(fragment, id)))-1, 2*maxChainDeltas)
	}
	expect.AtMost(t, "bytes of packs", int(u.appender.end()), 10*len(fragment.Data()))
}
