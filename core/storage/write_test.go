package storage_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"
	"testing/iotest"

	"golang.org/x/sync/errgroup"
	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

// listCapacity is the most entries in one fragment list.
const listCapacity = 6553

func fixed(t expect.T, size int) storage.Chunking {
	return expect.Value(storage.FixedChunking(size))(t)
}

func write(t expect.T, store storage.Immutable, data []byte, options storage.WriteOptions) storage.Address {
	t.Helper()
	return storage.Address{Hash: expect.Value(storage.WriteBytes(context.Background(), store, data, options))(t), Context: options.Context}
}

func leaves(t expect.T, store storage.Immutable, address storage.Address) (pieces []storage.Piece) {
	t.Helper()
	content := expect.Value(storage.Open(context.Background(), store, address))(t)
	expect.OK(t, content.Pieces(context.Background(), func(piece storage.Piece, isList bool) error {
		if !isList {
			pieces = append(pieces, piece)
		}
		return nil
	}))
	return pieces
}

func sizes(pieces []storage.Piece) (all []uint64) {
	for _, piece := range pieces {
		all = append(all, piece.Size)
	}
	return all
}

// transferable requires that a server would accept every fragment in a store.
func transferable(t expect.T, store *storetest.Memory) {
	t.Helper()
	for _, address := range store.Addresses() {
		header, payload := expect.Value(store.Get(context.Background(), address))(t).Encode()
		expect.Value(storage.DecodeFragment(address.Hash, header, payload))(t)
	}
}

func TestAnyContentComesBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		least := rapid.IntRange(64, 300).Draw(t, "least")
		most, chunking := least, fixed(t, least)
		if rapid.Bool().Draw(t, "by content") {
			average := least + rapid.IntRange(1, 300).Draw(t, "to average")
			most = average + rapid.IntRange(1, 900).Draw(t, "to most")
			chunking = expect.Value(storage.FastCDCChunking(least, average, most))(t)
		}
		data := storetest.Noise(rapid.IntRange(0, 99).Draw(t, "seed"), rapid.IntRange(0, 8000).Draw(t, "length"))
		options := storage.WriteOptions{Context: storage.ID{1}, Flags: storage.FlagCachePriority, Chunking: chunking}
		store := storetest.NewMemory()
		address := write(t, store, data, options)
		streamed := expect.Value(storage.Write(t.Context(), store, iotest.DataErrReader(iotest.HalfReader(bytes.NewReader(data))), options))(t)
		expect.Equal(t, "hash of the stream", streamed, address.Hash)
		expect.Equal(t, "size", expect.Value(storage.RequireContent(t.Context(), store, address))(t), int64(len(data)))
		transferable(t, store)
		for _, stored := range store.Addresses() {
			flags := expect.Value(store.Get(t.Context(), stored))(t).Flags()
			expect.Equal(t, "context and flags", []any{stored.Context, flags &^ storage.FlagList}, []any{options.Context, options.Flags})
		}
		if cuts := sizes(leaves(t, store, address)); len(cuts) > 1 {
			expect.AtMost(t, "longest leaf", slices.Max(cuts), uint64(most))
			expect.AtMost(t, "least size, against the shortest leaf", uint64(least), slices.Min(cuts[:len(cuts)-1]))
		}

		offset := rapid.IntRange(0, len(data)).Draw(t, "offset")
		length := rapid.IntRange(0, len(data)-offset).Draw(t, "range")
		expect.Bytes(t, "range", readRange(t, store, address, offset, length), data[offset:offset+length])
		expect.Bytes(t, "content", expect.Value(storage.ReadAll(t.Context(), store, address, len(data)))(t), data)
	})
}

// A server refuses a list that is longer than the content that it spans.
func TestShortTailsMakeValidLists(t *testing.T) {
	for _, length := range []int{65, 79, 80, 81, listCapacity*64 + 1, (listCapacity+1)*64 + 15} {
		store, data := storetest.NewMemory(), make([]byte, length)
		options := storage.WriteOptions{Chunking: fixed(t, 64)}
		address := write(t, store, data, options)
		expect.Equal(t, "hash of the stream", expect.Value(storage.Write(t.Context(), store, bytes.NewReader(data), options))(t), address.Hash)
		transferable(t, store)
		expect.Bytes(t, "content", expect.Value(storage.ReadAll(t.Context(), store, address, length))(t), data)
	}
}

func TestInvalidChunkSizes(t *testing.T) {
	for _, size := range []int{-1, 0, 63, storage.MaxFragmentSize + 1} {
		expect.Fails(t, fmt.Sprint("size ", size), expect.Err(storage.FixedChunking(size)))
	}
	for _, s := range [][3]int{{63, 128, 256}, {128, 128, 256}, {64, 256, 256}, {256, 128, 64}, {64, 128, storage.MaxFragmentSize + 1}} {
		expect.Fails(t, fmt.Sprint("sizes ", s), expect.Err(storage.FastCDCChunking(s[0], s[1], s[2])))
	}
}

func TestInsertionChangesFewLeavesAndHintsAtTheOldOnes(t *testing.T) {
	before := storetest.Noise(1, 3<<20)
	const first, second = 500_000, 2_500_000
	after := slices.Concat(before[:first], storetest.Noise(2, 300_000), before[first:second], []byte("edit"), before[second:])
	for name, chunking := range map[string]storage.Chunking{
		"lore": storage.LoreChunking(), "fastcdc": expect.Value(storage.FastCDCChunking(16<<10, 64<<10, 256<<10))(t),
	} {
		t.Run(name, func(t *testing.T) {
			store := storetest.NewMemory()
			old := write(t, store, before, storage.WriteOptions{Chunking: chunking})
			count := len(store.Addresses())
			address := write(t, store, after, storage.WriteOptions{Chunking: chunking, Previous: old})
			expect.AtMost(t, "new fragments", len(store.Addresses())-count, 10)

			holding := func(address storage.Address, offset uint64) storage.Hash {
				pieces := leaves(t, store, address)
				return pieces[slices.IndexFunc(pieces, func(p storage.Piece) bool { return p.Offset+p.Size > offset })].Hash
			}
			expect.Equal(t, "hint for the edited leaf", store.Similar(storage.Address{Hash: holding(address, second+300_000)}), holding(old, second))
			unreadable := storage.WriteOptions{Chunking: chunking, Previous: storage.Address{Hash: storage.Hash{1}}}
			expect.Equal(t, "address with a useless hint", write(t, store, after, unreadable), address)
		})
	}
}

// The FastCDC library keeps a table that is shared by all its chunkers.
func TestConcurrentWritersAgree(t *testing.T) {
	data, store := storetest.Noise(1, 100_000), storetest.NewMemory()
	options := storage.WriteOptions{Chunking: expect.Value(storage.FastCDCChunking(256, 1024, 4096))(t)}
	hashes := make([]storage.Hash, 4)
	var group errgroup.Group
	for i := range hashes {
		group.Go(func() (err error) {
			hashes[i], err = storage.Write(t.Context(), store, bytes.NewReader(data), options)
			return err
		})
	}
	expect.OK(t, group.Wait())
	expect.Equal(t, "hashes", slices.Compact(hashes), []storage.Hash{write(t, store, data, options).Hash})
}

func TestBrokenStreamIsNotTakenForItsEnd(t *testing.T) {
	fastCDC := expect.Value(storage.FastCDCChunking(64<<10, 128<<10, 256<<10))(t)
	for _, failure := range []error{errors.New("broken pipe"), io.ErrUnexpectedEOF, fmt.Errorf("the peer hung up: %w", io.EOF)} {
		for _, length := range []int{0, 100, 1<<20 + 100} {
			for _, chunking := range []storage.Chunking{storage.LoreChunking(), fastCDC} {
				source := io.MultiReader(bytes.NewReader(make([]byte, length)), iotest.ErrReader(failure))
				expect.Is(t, expect.Err(storage.Write(t.Context(), storetest.NewMemory(), source, storage.WriteOptions{Chunking: chunking})), failure)
			}
		}
	}
}

func TestCopyContentMovesNoBytes(t *testing.T) {
	store, data := storetest.NewMemory(), storetest.Noise(1, 10_000)
	from := write(t, store, data, storage.WriteOptions{Context: storage.ID{1}, Chunking: fixed(t, 100)})
	to := storage.Address{Hash: from.Hash, Context: storage.ID{2}}
	expect.Is(t, expect.Err(storage.Open(t.Context(), store, to)), storage.ErrNotFound)

	store.TakeWork()
	expect.OK(t, storage.CopyContent(t.Context(), store, from, to.Context))
	work := store.TakeWork()
	expect.AtMost(t, "fragments read and written", work.Gets+work.Puts, 2)
	expect.Bytes(t, "copy", expect.Value(storage.ReadAll(t.Context(), store, to, len(data)))(t), data)
}
