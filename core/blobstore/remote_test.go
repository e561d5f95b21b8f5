package blobstore_test

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/lorebridge/lorebridge/core/blobstore"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/fixtures/epic"
)

// eachRemote gives a test the location of a remote with no repository yet.
func eachRemote(t *testing.T, test func(t *testing.T, location string, isEpic bool)) {
	t.Parallel()
	t.Run("directory", func(t *testing.T) { test(t, t.TempDir(), false) })
	t.Run("server", func(t *testing.T) { test(t, servertest.Start(t, server.Config{}).URL("lore", "game"), false) })
	for _, scheme := range []string{"lore", "grpc"} {
		t.Run("Epic by "+scheme, func(t *testing.T) {
			if !epic.HasServer() {
				t.Skip("needs " + epic.ServerVariable)
			}
			running := expect.Value(epic.StartServer(t.TempDir()))(t)
			t.Cleanup(running.Stop)
			test(t, scheme+"://"+running.Address+"/game", true)
		})
	}
}

func TestUploadAndFetch(t *testing.T) {
	eachRemote(t, func(t *testing.T, location string, _ bool) {
		ctx, options := t.Context(), blobstore.Options{Remote: location}
		u := in(t, open(t, t.TempDir(), options), "")
		address := u.put(large, blobstore.PutOptions{})
		u.finds(address, blobstore.Whole, blobstore.Absent)
		expect.AtMost(t, "the content's size", int64(len(large)), expect.Value(u.Upload(ctx, address))(t))
		expect.Equal(t, "bytes sent again", expect.Value(u.Upload(ctx, address))(t), 0)
		edited := u.put(slices.Concat(large, small), blobstore.PutOptions{})
		expect.AtMost(t, "bytes sent of an edit", expect.Value(u.Upload(ctx, edited))(t), 200_000)
		expect.Is(t, expect.Err(u.Upload(ctx, storage.Address{Hash: storage.Hash{1}})), storage.ErrNotFound)

		// This has lists of lists.
		tiny := expect.Value(storage.ParseChunking("fixed 64"))(t)
		data := append(make([]byte, 500_000), small...)
		nested := u.put(data, blobstore.PutOptions{To: blobstore.RemoteOnly, Chunking: &tiny})
		u.finds(nested, blobstore.Absent, blobstore.Whole)

		reader := in(t, open(t, "", options), "")
		reader.holds(address, large)
		described := expect.Value(reader.Stat(ctx, address))(t)
		expect.Equal(t, "metadata", []any{described.Size, described.IsList, described.IsLocal}, []any{int64(len(large)), true, false})
		reader.finds(address, blobstore.Absent, blobstore.Whole)

		options.Cache = true
		store := open(t, "", options)
		caching := in(t, store, "")
		expect.Value(caching.GetStream(ctx, address, io.Discard, blobstore.Range{Offset: 300_000, Length: 1}))(t)
		caching.finds(address, blobstore.Partial, blobstore.Whole)
		caching.holds(address, large)
		caching.finds(address, blobstore.Whole, blobstore.Whole)
		caching.holds(nested, data)
		expect.Is(t, expect.Err(in(t, store, "other").Get(ctx, address)), storage.ErrNotFound)
	})
}

func TestCopyKeysAndObliterationOnARemote(t *testing.T) {
	eachRemote(t, func(t *testing.T, location string, isEpic bool) {
		ctx, store := t.Context(), open(t, "", blobstore.Options{Remote: location})
		a, b := in(t, store, "a"), in(t, store, "b")
		for _, from := range []blobstore.Place{blobstore.Local, blobstore.RemoteOnly} {
			data, to := large[from:], blobstore.CopyOptions{Context: storage.ID{1, byte(from)}, To: blobstore.RemoteOnly}
			copied := expect.Value(b.CopyFrom(ctx, a.Partition, a.put(data, blobstore.PutOptions{To: from}), to))(t)
			b.finds(copied, blobstore.Absent, blobstore.Whole)
			b.holds(copied, data)
			a.holds(expect.Value(a.CopyFrom(ctx, b.Partition, copied, blobstore.CopyOptions{Context: to.Context}))(t), data)
		}
		checkKeys(t, a.RemoteKeys(), !connect.IsServer(location))

		checkObliteration(t, a, b, !isEpic, blobstore.PutOptions{To: blobstore.RemoteOnly})
		address := b.put(small, blobstore.PutOptions{To: blobstore.LocalAndRemote})
		expect.OK(t, b.Obliterate(ctx, address))
		expect.Is(t, expect.Err(in(t, open(t, "", blobstore.Options{Remote: location}), "b").Get(ctx, address)), storage.ErrNotFound)
	})
}

func TestOnlyARepositorysPartitionIsCollected(t *testing.T) {
	eachRemote(t, func(t *testing.T, location string, isEpic bool) {
		ctx, id, far := t.Context(), storage.ID{7}, blobstore.PutOptions{To: blobstore.RemoteOnly}
		repository := expect.Value(connect.Create(ctx, location, remote.NewRepository{ID: id}))(t)
		defer func() { expect.OK(t, repository.Close()) }()
		careful, bold := open(t, "", blobstore.Options{Remote: location}), open(t, "", blobstore.Options{Remote: location, AllowRepositories: true})
		expect.Is(t, expect.Err(in(t, careful, id.String()).Put(ctx, small, far)), blobstore.ErrRepository)
		users := []user{in(t, careful, ""), in(t, careful, storage.ID{8}.String()), in(t, bold, id.String())}
		var address storage.Address
		for _, u := range users {
			address = u.put(small, far)
		}
		if in(t, careful, id.String()).holds(address, small); isEpic {
			return
		}
		expect.Value(repository.(remote.Keeper).Collect(ctx, remote.Collection{}))(t)
		for i, want := range []blobstore.Extent{blobstore.Whole, blobstore.Whole, blobstore.Absent} {
			in(t, open(t, "", blobstore.Options{Remote: location}), users[i].ID().String()).finds(address, blobstore.Absent, want)
		}
	})
}

func TestAStoreOutlivesItsRemotesAbsence(t *testing.T) {
	t.Parallel()
	ctx, share, running := t.Context(), filepath.Join(t.TempDir(), "share"), servertest.Start(t, server.Config{})
	running.Stop()
	for _, away := range []struct {
		location string
		failure  error
		restore  func()
	}{
		{share, blobstore.ErrNoStore, func() { expect.OK(t, os.Mkdir(share, 0o777)) }},
		{"lore://" + running.Address(), remote.ErrUnreachable, func() { running.Restart(t) }},
	} {
		u := in(t, open(t, "", blobstore.Options{Remote: away.location}), "")
		blob, err := u.Put(ctx, small, blobstore.PutOptions{To: blobstore.LocalAndRemote})
		expect.Is(t, err, away.failure)
		outcomes := blobstore.Batch(ctx, []storage.Address{{Hash: storage.Hash{1}}, blob.Address}, u.Get)
		expect.Is(t, outcomes[0].Err, away.failure)
		expect.Bytes(t, "what is here", outcomes[1].Value, small)
		away.restore()
		expect.Value(u.Upload(ctx, blob.Address))(t)
		u.finds(blob.Address, blobstore.Whole, blobstore.Whole)
	}
}

func TestDamageIsRepairedFromTheRemote(t *testing.T) {
	t.Parallel()
	dir, options := t.TempDir(), blobstore.Options{Remote: t.TempDir()}
	store := open(t, dir, options)
	address := in(t, store, "").put(large, blobstore.PutOptions{To: blobstore.LocalAndRemote})
	expect.OK(t, store.Close())
	pack := expect.Value(filepath.Glob(filepath.Join(dir, "packs", "*.pack")))(t)[0]
	data := expect.Value(os.ReadFile(pack))(t)
	data[len(data)/2] ^= 0xff
	expect.OK(t, os.WriteFile(pack, data, 0o666))

	expect.Is(t, expect.Err(in(t, open(t, dir, blobstore.Options{}), "").Get(t.Context(), address)), storage.ErrCorrupt)
	in(t, open(t, dir, options), "").holds(address, large)
	in(t, open(t, dir, blobstore.Options{}), "").holds(address, large)
}
