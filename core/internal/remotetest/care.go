package remotetest

import (
	"bytes"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (u *user) keeper() remote.Keeper { return expect.Value(remote.KeeperOf(u.Remote))(u.t) }

// version commits some content as the file that has an id, and returns its address too.
func (u *user) version(parent storage.Hash, file storage.ID, content []byte) (storage.Hash, storage.Address) {
	u.t.Helper()
	ctx, editor := u.t.Context(), u.edit(parent, none)
	address := storage.Address{Hash: expect.Value(storage.WriteBytes(ctx, u, content, storage.WriteOptions{Context: file}))(u.t), Context: file}
	expect.Value(editor.Add(ctx, revision.Root, address.String(), revision.Entry{Type: revision.File, Size: uint64(len(content)), Address: address}))(u.t)
	return expect.Value(editor.Commit(ctx, describe("version")))(u.t).Signature, address
}

// reads uses a new connection, which remembers nothing.
func (u *user) reads(address storage.Address, want []byte) {
	u.t.Helper()
	got, err := storage.ReadAll(u.t.Context(), u.another(), address, 1<<24)
	if want == nil {
		expect.Is(u.t, err, storage.ErrNotFound)
	} else if expect.OK(u.t, err); !bytes.Equal(got, want) {
		u.t.Fatalf("%s has other content", address)
	}
}

func testObliterate(u *user) {
	ctx, file, shared := u.t.Context(), storage.ID{1}, storetest.Noise(1, 400_000)
	contents := [][]byte{slices.Concat(shared, []byte("secret"), shared), slices.Concat(shared, shared), []byte("small")}
	tip, addresses := none, make([]storage.Address, len(contents))
	for i, content := range contents {
		tip, addresses[i] = u.version(tip, file, content)
	}
	tip, twin := u.version(tip, storage.ID{2}, contents[2])
	u.must(push(mainID, none, tip))

	preview := expect.Value(u.keeper().Obliterate(ctx, remote.Obliteration{Address: addresses[0], AllVersions: true, DryRun: true}))(u.t)
	expect.Equal(u.t, "preview", preview, remote.Obliterated{Versions: 3, Bytes: 1_600_011})
	u.reads(addresses[0], contents[0])
	for range 2 {
		expect.Value(u.keeper().Obliterate(ctx, remote.Obliteration{Address: addresses[0]}))(u.t)
		u.reads(addresses[0], nil)
		u.reads(addresses[1], contents[1])
	}
	expect.Value(u.keeper().Obliterate(ctx, remote.Obliteration{Address: addresses[0], AllVersions: true}))(u.t)
	u.reads(addresses[1], nil)
	u.reads(addresses[2], nil)
	u.reads(twin, contents[2])
	u.must(push(mainID, tip, u.commit(tip, "history goes on")))
}

func testVerify(u *user) {
	tip := u.start()
	u.must(push(mainID, tip, u.commit(tip, "second")))
	for _, deep := range []bool{false, true} {
		verified := expect.Value(u.keeper().Verify(u.t.Context(), deep))(u.t)
		expect.Equal(u.t, "faults", verified.Faults, nil)
		expect.Equal(u.t, "revisions", verified.Revisions, 2)
	}
}

func testCollect(u *user) {
	ctx, root := u.t.Context(), u.start()
	dropped, garbage := u.version(root, storage.ID{1}, []byte("dropped"))
	tagged, kept := u.version(root, storage.ID{2}, []byte("tagged"))
	u.must(push(mainID, root, dropped))
	u.must(forced(push(mainID, dropped, root)))
	expect.OK(u.t, u.Update(ctx, u.setRefs(remote.Refs{remote.TagPrefix + "v1": {Revision: tagged}})))

	expect.Equal(u.t, "removed in time of grace", expect.Value(u.keeper().Collect(ctx, remote.Collection{Grace: time.Hour}))(u.t).Fragments, 0)
	expect.Value(u.keeper().Collect(ctx, remote.Collection{}))(u.t)
	u.reads(garbage, nil)
	u.reads(kept, []byte("tagged"))
	// The revision once passed the check of a push, which must not vouch for it now.
	u.refuses(only(push(mainID, root, dropped)), storage.ErrNotFound)
	expect.Equal(u.t, "faults", expect.Value(u.keeper().Verify(ctx, true))(u.t).Faults, nil)
}
