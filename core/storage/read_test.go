package storage_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

func readRange(t expect.T, store storage.Immutable, address storage.Address, offset, length int) []byte {
	t.Helper()
	var out bytes.Buffer
	content := expect.Value(storage.Open(context.Background(), store, address))(t)
	expect.OK(t, content.WriteRange(context.Background(), &out, int64(offset), int64(length)))
	return out.Bytes()
}

func TestRangesFetchOnlyWhatHoldsThem(t *testing.T) {
	const seam = listCapacity * 64
	store, data := storetest.NewMemory(), storetest.Noise(1, seam+6400)
	address := write(t, store, data, storage.WriteOptions{Chunking: fixed(t, 64)})
	for _, test := range []struct{ offset, length, gets int }{
		{0, 0, 1}, {len(data), 0, 1}, {0, 1, 3}, {64, 64, 3}, {63, 2, 4}, {seam - 1, 2, 5}, {seam, 64, 3}, {len(data) - 1, 1, 3},
	} {
		store.TakeWork()
		expect.Bytes(t, fmt.Sprint(test), readRange(t, store, address, test.offset, test.length), data[test.offset:][:test.length])
		expect.Equal(t, fmt.Sprint("fragments for ", test), store.TakeWork().Gets, test.gets)
	}
}

func TestReadsOutOfBounds(t *testing.T) {
	store := storetest.NewMemory()
	address := write(t, store, make([]byte, 100), storage.WriteOptions{})
	content := expect.Value(storage.Open(t.Context(), store, address))(t)
	for _, r := range [][2]int64{{-1, 1}, {0, -1}, {0, 101}, {101, 0}, {1, math.MaxInt64}, {math.MaxInt64, 1}} {
		expect.Fails(t, fmt.Sprint("range ", r), content.WriteRange(t.Context(), io.Discard, r[0], r[1]))
	}
	expect.Is(t, expect.Err(storage.ReadAll(t.Context(), store, address, 99)), storage.ErrCorrupt)
}

func TestCancelledWorkStops(t *testing.T) {
	store, data, options := storetest.NewMemory(), make([]byte, 1000), storage.WriteOptions{Chunking: fixed(t, 100)}
	address := write(t, store, data, options)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	expect.Is(t, expect.Err(storage.ReadAll(ctx, store, address, len(data))), context.Canceled)
	expect.Is(t, expect.Err(storage.WriteBytes(ctx, store, data, options)), context.Canceled)
}

// builder assembles content from fragments, as a writer that breaks the rules might.
type builder struct {
	t *testing.T
	*storetest.Memory
}

func (b builder) leaf(offset uint64) storage.Piece {
	return storage.Piece{Hash: write(b.t, b, storetest.Noise(int(offset), 100), storage.WriteOptions{}).Hash, Offset: offset, Size: 100}
}

func (b builder) list(pieces ...storage.Piece) storage.Piece {
	first, last := pieces[0], pieces[len(pieces)-1]
	fragment := expect.Value(storage.NewFragment(encodeList(pieces...), storage.FlagList, last.Offset+last.Size-first.Offset))(b.t)
	expect.OK(b.t, b.Put(b.t.Context(), fragment, storage.ID{}, storage.Hash{}))
	return storage.Piece{Hash: fragment.Hash(), Offset: first.Offset, Size: fragment.ContentSize()}
}

// tree returns 2^depth leaves under lists of two.
func (b builder) tree(offset uint64, depth int) storage.Piece {
	if depth == 0 {
		return b.leaf(offset)
	}
	left := b.tree(offset, depth-1)
	return b.list(left, b.tree(offset+left.Size, depth-1))
}

func TestMalformedLists(t *testing.T) {
	b := builder{t, storetest.NewMemory()}
	misplaced := b.tree(300, 1)
	misplaced.Offset = 200
	long := b.leaf(200)
	long.Size++
	for _, test := range []struct {
		name string
		root storage.Piece
		want error
	}{
		{"deepest", b.tree(0, 8), nil},
		{"too deep", b.tree(0, 9), storage.ErrCorrupt},
		{"starts late", b.tree(100, 1), storage.ErrCorrupt},
		{"gap", b.list(b.leaf(0), b.leaf(101)), storage.ErrCorrupt},
		{"overlap", b.list(b.leaf(0), b.leaf(99)), storage.ErrCorrupt},
		{"later gap", b.list(b.leaf(0), b.leaf(100), b.leaf(201)), storage.ErrCorrupt},
		{"short last leaf", b.list(b.leaf(0), b.leaf(100), long), storage.ErrCorrupt},
		{"inner list with other offsets", b.list(b.tree(0, 1), misplaced), storage.ErrCorrupt},
	} {
		t.Run(test.name, func(t *testing.T) {
			address := storage.Address{Hash: test.root.Hash}
			expect.Is(t, expect.Err(storage.ReadAll(t.Context(), b, address, 1<<20)), test.want)
			expect.Is(t, expect.Err(storage.RequireContent(t.Context(), b, address)), test.want)
			expect.Is(t, expect.Err(storage.RequireVersion(t.Context(), b, address, storage.Address{Hash: b.tree(0, 2).Hash})), test.want)
		})
	}
}

func TestListsOfLeavesAndListsAreRefused(t *testing.T) {
	b := builder{t, storetest.NewMemory()}
	for _, root := range []storage.Piece{b.list(b.leaf(0), b.tree(100, 1)), b.list(b.tree(0, 1), b.leaf(200))} {
		expect.Is(t, expect.Err(storage.RequireContent(t.Context(), b, storage.Address{Hash: root.Hash})), storage.ErrCorrupt)
	}
}

type statCounter struct {
	storage.Immutable
	stats int
}

func (s *statCounter) Stat(ctx context.Context, address storage.Address) (storage.Flags, uint64, error) {
	s.stats++
	return s.Immutable.Stat(ctx, address)
}

func TestRequiringAVersionCostsWhatChanged(t *testing.T) {
	b := builder{t, storetest.NewMemory()}
	var leaves []storage.Piece
	for i := range uint64(101) {
		leaves = append(leaves, b.leaf(100*i))
	}
	previous, next := storage.Address{Hash: b.list(leaves[:100]...).Hash}, storage.Address{Hash: b.list(leaves...).Hash}
	store := &statCounter{Immutable: b}
	b.TakeWork()
	expect.Equal(t, "size", expect.Value(storage.RequireVersion(t.Context(), store, next, previous))(t), 101*100)
	expect.Equal(t, "fragments fetched", b.TakeWork().Gets, 2)
	expect.AtMost(t, "fragments asked about", store.stats, 5)
	expect.Is(t, expect.Err(storage.RequireVersion(t.Context(), b.Without(storage.Address{Hash: leaves[50].Hash}), next, previous)), storage.ErrNotFound)
}

func TestEveryMissingFragmentIsNamed(t *testing.T) {
	b := builder{t, storetest.NewMemory()}
	address := storage.Address{Hash: b.tree(0, 3).Hash}
	for _, lost := range b.Addresses() {
		store := b.Without(lost)
		for _, err := range []error{
			expect.Err(storage.RequireContent(t.Context(), store, address)),
			expect.Err(storage.ReadAll(t.Context(), store, address, 800)),
			storage.CopyContent(t.Context(), store, address, storage.ID{1}),
		} {
			missing, _ := errors.AsType[*storage.NotFoundError](err)
			expect.Equal(t, "error", missing, &storage.NotFoundError{Address: lost})
		}
	}
}
