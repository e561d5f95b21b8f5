package blobstore_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/lorebridge/lorebridge/core/blobstore"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestMain(m *testing.M) { os.Exit(servertest.Main(m)) }

var (
	small, large = []byte("a little text\n"), storetest.Noise(1, 600_000)
	all          = blobstore.Range{}
	contextA     = storage.ID{0xA}
)

// open returns a store in a directory, or for "" in memory.
func open(t *testing.T, dir string, options blobstore.Options) *blobstore.Store {
	t.Helper()
	store, err := blobstore.OpenInMemory(options)
	if dir != "" {
		store, err = blobstore.Open(t.Context(), dir, options)
	}
	expect.OK(t, err)
	t.Cleanup(func() { expect.OK(t, store.Close()) })
	return store
}

// user works in one partition.
type user struct {
	*blobstore.Partition
	t *testing.T
}

func in(t *testing.T, store *blobstore.Store, partition string) user {
	return user{expect.Value(store.Partition(partition))(t), t}
}

func (u user) put(data []byte, options blobstore.PutOptions) storage.Address {
	u.t.Helper()
	blob := expect.Value(u.Put(u.t.Context(), data, options))(u.t)
	expect.Equal(u.t, "size", blob.Size, int64(len(data)))
	return blob.Address
}

func (u user) holds(address storage.Address, want []byte) {
	u.t.Helper()
	expect.Bytes(u.t, "content", expect.Value(u.Get(u.t.Context(), address))(u.t), want)
}

func (u user) finds(address storage.Address, local, remote blobstore.Extent) {
	u.t.Helper()
	found := expect.Value(u.Query(u.t.Context(), address))(u.t)
	expect.Equal(u.t, "extents", []blobstore.Extent{found.Local, found.Remote}, []blobstore.Extent{local, remote})
}

func eachStore(t *testing.T, test func(*testing.T, *blobstore.Store)) {
	t.Parallel()
	for name, dir := range map[string]string{"memory": "", "disk": t.TempDir()} {
		t.Run(name, func(t *testing.T) { test(t, open(t, dir, blobstore.Options{})) })
	}
}

// filesOf returns the bytes of all files below a directory.
func filesOf(t *testing.T, dir string) (content []byte) {
	expect.OK(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			content = append(content, expect.Value(os.ReadFile(path))(t)...)
		}
		return err
	}))
	return content
}

func TestWhatIsPutComesBack(t *testing.T) {
	eachStore(t, func(t *testing.T, store *blobstore.Store) {
		ctx, u, file := t.Context(), in(t, store, ""), filepath.Join(t.TempDir(), "file")
		for _, data := range [][]byte{nil, small, large} {
			mine := slices.Clone(data)
			address := u.put(mine, blobstore.PutOptions{Context: contextA})
			clear(mine)
			u.holds(address, data)
			u.finds(address, blobstore.Whole, blobstore.Absent)
			described := expect.Value(u.Stat(ctx, address))(t)
			expect.Equal(t, "metadata", []any{described.Size, described.IsList, described.IsLocal}, []any{int64(len(data)), len(data) > 1<<18, true})
			expect.Equal(t, "bytes written", expect.Value(u.GetFile(ctx, address, file, all))(t), int64(len(data)))
			expect.Equal(t, "the file's address", expect.Value(u.PutFile(ctx, file, blobstore.PutOptions{Context: contextA}))(t).Address, address)
		}
		expect.Equal(t, "compression", expect.Value(u.Stat(ctx, u.put(make([]byte, 5000), blobstore.PutOptions{})))(t).Compression, "zstd")

		address := u.put(large, blobstore.PutOptions{})
		for part, want := range map[blobstore.Range][]byte{{1, 300_000}: large[1:300_001], {599_990, 1 << 62}: large[599_990:], {600_000, 0}: nil} {
			var got bytes.Buffer
			expect.Value(u.GetStream(ctx, address, &got, part))(t)
			expect.Bytes(t, "range", got.Bytes(), want)
		}
		for _, part := range []blobstore.Range{{600_001, 0}, {-1, 0}, {0, -1}} {
			expect.Is(t, expect.Err(u.GetFile(ctx, address, file, part)), blobstore.ErrInvalid)
		}
		expect.Bytes(t, "the file after failures", filesOf(t, filepath.Dir(file)), large)
	})
}

func TestAHashGrantsNothingInAnotherPartitionOrContext(t *testing.T) {
	eachStore(t, func(t *testing.T, store *blobstore.Store) {
		ctx, a, b := t.Context(), in(t, store, "a"), in(t, store, "b")
		address := a.put(large, blobstore.PutOptions{})
		expect.OK(t, a.Keys().Store(ctx, storage.Hash{1}, address.Hash))
		a.finds(storage.Address{Hash: address.Hash, Context: contextA}, blobstore.Absent, blobstore.Absent)
		b.finds(address, blobstore.Absent, blobstore.Absent)
		expect.Is(t, expect.Err(b.Get(ctx, address)), storage.ErrNotFound)
		expect.Is(t, expect.Err(b.Stat(ctx, address)), storage.ErrNotFound)
		expect.Is(t, expect.Err(b.CopyFrom(ctx, b.Partition, address, blobstore.CopyOptions{Context: contextA})), storage.ErrNotFound)
		expect.Equal(t, "keys", expect.Value(b.Keys().List(ctx))(t), nil)
		b.holds(expect.Value(b.CopyFrom(ctx, a.Partition, address, blobstore.CopyOptions{Context: contextA}))(t), large)
		in(t, store, a.ID().String()).holds(address, large)
	})
}

func TestEqualBytesAreStoredOnceAndLast(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	store := open(t, dir, blobstore.Options{})
	address := in(t, store, "a").put(large, blobstore.PutOptions{})
	in(t, store, "b").put(large, blobstore.PutOptions{Context: contextA})
	in(t, store, "a").put(slices.Concat(large[:5], large), blobstore.PutOptions{Previous: address})
	expect.AtMost(t, "bytes on disk", len(filesOf(t, dir)), len(large)+10_000)
	in(t, open(t, dir, blobstore.Options{}), "a").holds(address, large)
}

func checkObliteration(t *testing.T, u, other user, sparesSharedChunks bool, options blobstore.PutOptions) {
	t.Helper()
	ctx, similar := t.Context(), slices.Concat(large[:400_000], small)
	options.Context = contextA
	address, sharing, elsewhere := u.put(large, options), u.put(similar, options), other.put(small, options)
	for _, doomed := range []storage.Address{address, address, u.put(small, options), {Hash: storage.Hash{1}, Context: contextA}} {
		expect.OK(t, u.Obliterate(ctx, doomed))
		expect.Is(t, expect.Err(u.Get(ctx, doomed)), storage.ErrObliterated)
		u.finds(doomed, blobstore.Absent, blobstore.Absent)
	}
	if other.holds(elsewhere, small); sparesSharedChunks {
		u.holds(sharing, similar)
		expect.Is(t, expect.Err(u.Put(ctx, small, options)), storage.ErrObliterated)
	}
}

func TestObliteration(t *testing.T) {
	eachStore(t, func(t *testing.T, store *blobstore.Store) {
		checkObliteration(t, in(t, store, "a"), in(t, store, "b"), true, blobstore.PutOptions{})
	})
	dir := t.TempDir()
	u := in(t, open(t, dir, blobstore.Options{}), "")
	address := u.put(large, blobstore.PutOptions{})
	for _, want := range []bool{true, false} {
		expect.Equal(t, "the bytes are on disk", bytes.Contains(filesOf(t, dir), large[500_000:500_032]), want)
		expect.OK(t, u.Obliterate(t.Context(), address))
	}
}

func checkKeys(t *testing.T, keys blobstore.Keys, canList bool) {
	t.Helper()
	ctx, name := t.Context(), storage.Hash{1}
	for _, step := range []struct{ expected, value, previous byte }{{1, 2, 0}, {0, 1, 0}, {0, 2, 1}, {1, 2, 1}} {
		previous := expect.Value(keys.CompareAndSwap(ctx, name, storage.Hash{step.expected}, storage.Hash{step.value}))(t)
		expect.Equal(t, "previous value", previous, storage.Hash{step.previous})
	}
	if listed, err := keys.List(ctx); canList {
		expect.Equal(t, "keys", listed, map[storage.Hash]storage.Hash{name: {2}})
	} else {
		expect.Is(t, err, storage.ErrUnsupported)
	}
	for _, value := range []storage.Hash{{3}, {}} {
		expect.OK(t, keys.Store(ctx, name, value))
		expect.Equal(t, "value", expect.Value(keys.Load(ctx, name))(t), value)
	}
}

func TestKeys(t *testing.T) {
	eachStore(t, func(t *testing.T, store *blobstore.Store) { checkKeys(t, in(t, store, "").Keys(), true) })
}

func TestABatchHasAnOutcomeForEachItemAndIsDurable(t *testing.T) {
	t.Parallel()
	dir, seeds, broken := t.TempDir(), make([]int, 200), errors.New("broken")
	for i := range seeds {
		seeds[i] = i
	}
	var last progress.Event
	u, ctx := in(t, open(t, dir, blobstore.Options{}), ""), progress.With(t.Context(), func(e progress.Event) { last = e })
	outcomes := blobstore.Batch(ctx, seeds, func(ctx context.Context, seed int) (blobstore.Blob, error) {
		if seed == 7 {
			return u.PutStream(ctx, iotest.ErrReader(broken), blobstore.PutOptions{})
		}
		return u.Put(ctx, storetest.Noise(seed, 100), blobstore.PutOptions{})
	})
	expect.Equal(t, "progress", []int64{last.Done, last.Bytes}, []int64{200, 19_900})
	another := in(t, open(t, dir, blobstore.Options{}), "")
	for seed, outcome := range outcomes {
		if expect.Is(t, outcome.Err, map[int]error{7: broken}[seed]); outcome.Err == nil {
			another.holds(outcome.Value.Address, storetest.Noise(seed, 100))
		}
	}
}

func TestMistakes(t *testing.T) {
	t.Parallel()
	ctx, dir := t.Context(), t.TempDir()
	expect.OK(t, os.WriteFile(filepath.Join(dir, "notes"), small, 0o666))
	for _, path := range []string{dir, filepath.Join(dir, "notes")} {
		expect.Is(t, expect.Err(blobstore.Open(ctx, path, blobstore.Options{})), blobstore.ErrNoStore)
	}
	store := open(t, "", blobstore.Options{})
	for _, name := range []string{"a b", storage.ID{}.String()} {
		expect.Is(t, expect.Err(store.Partition(name)), blobstore.ErrInvalid)
	}
	u := in(t, store, "")
	address := u.put(small, blobstore.PutOptions{})
	expect.Is(t, expect.Err(u.PutFile(ctx, dir, blobstore.PutOptions{})), blobstore.ErrInvalid)
	expect.Is(t, expect.Err(u.GetFile(ctx, address, dir, all)), blobstore.ErrInvalid)
	expect.Is(t, expect.Err(u.Upload(ctx, address)), blobstore.ErrNoRemote)
	expect.Is(t, expect.Err(u.Put(ctx, small, blobstore.PutOptions{To: blobstore.RemoteOnly})), blobstore.ErrNoRemote)
	expect.Is(t, expect.Err(u.RemoteKeys().Load(ctx, address.Hash)), blobstore.ErrNoRemote)
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	expect.Is(t, expect.Err(u.GetStream(cancelled, address, io.Discard, all)), context.Canceled)
	expect.OK(t, store.Close())
	expect.Is(t, expect.Err(u.Get(ctx, address)), blobstore.ErrClosed)
}
