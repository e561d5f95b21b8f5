package remotetest

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// upload puts all fragments of a local store, in no particular order.
func (u *user) upload(local *storetest.Memory) {
	u.t.Helper()
	for _, address := range local.Addresses() {
		expect.OK(u.t, u.Put(u.t.Context(), expect.Value(local.Get(u.t.Context(), address))(u.t), address.Context, none))
	}
}

// richRoot returns a root revision with one of every kind of fragment, in a store
// that holds nothing else.
func (u *user) richRoot() (*storetest.Memory, storage.Hash) {
	t, ctx, local := u.t, u.t.Context(), storetest.NewMemory()
	attachment := func(text string) metadata.Entry {
		hash := expect.Value(storage.WriteBytes(ctx, local, []byte(text), storage.WriteOptions{}))(t)
		return metadata.Address("attachment", storage.Address{Hash: hash})
	}
	editor := expect.Value(expect.Value(revision.Load(ctx, local, none))(t).Edit(ctx, nil))(t)
	expect.Value(addFile(ctx, local, editor, "chunked", make([]byte, storage.MaxFragmentSize+1)))(t)
	id := expect.Value(addFile(ctx, local, editor, "small", []byte("small")))(t)
	ofFile, ofRevision := metadata.Metadata{metadata.Text("note", "of a file")}, describe("rich")
	if u.backend.Validates {
		ofFile, ofRevision = ofFile.With(attachment("of a file")), ofRevision.With(attachment("of a revision"))
	}
	expect.OK(t, editor.SetFileMetadata(ctx, id, ofFile))
	return local, expect.Value(editor.Commit(ctx, ofRevision))(t).Signature
}

// testMissingFragments withholds each fragment of a revision in turn. Having its
// bytes under another context must not help.
func testMissingFragments(u *user) {
	local, root := u.richRoot()
	for _, lost := range local.Addresses() {
		u, fragment := create(u.t, u.backend), expect.Value(local.Get(u.t.Context(), lost))(u.t)
		u.t.Logf("withholding %s, of %d bytes", lost, len(fragment.Data()))
		u.upload(local.Without(lost))
		expect.OK(u.t, u.Put(u.t.Context(), fragment, storage.ID{0xEE}, none))
		u.refuses(only(push(mainID, none, root)), storage.ErrNotFound)

		expect.OK(u.t, u.Put(u.t.Context(), fragment, lost.Context, none))
		u.must(push(mainID, none, root))
	}
}

// brokenRoot uploads a root revision without its file, and returns what completes it.
func (u *user) brokenRoot() (root storage.Hash, repair func()) {
	local := storetest.NewMemory()
	root = expect.Value(Commit(u.t.Context(), local, none, "lost"))(u.t)
	u.upload(local.Without(storage.Address{Hash: storage.Sum([]byte("lost")), Context: revision.NewFileID(revision.PlainFile, []byte("lost"))}))
	return root, func() { u.upload(local) }
}

func testBrokenAncestors(u *user) {
	tip := u.start()
	broken, repair := u.brokenRoot()
	merge := expect.Value(u.edit(tip, broken).Commit(u.t.Context(), describe("merge")))(u.t).Signature
	afterMerge := u.commit(merge, "later")
	u.refuses(only(push(mainID, tip, afterMerge)), storage.ErrNotFound)
	u.refuses(only(forced(push(mainID, tip, u.commit(u.commit(broken, "a"), "b")))), storage.ErrNotFound)
	repair()
	u.must(push(mainID, tip, afterMerge))
}

func testFalseRevisions(u *user) {
	t, ctx, root := u.t, u.t.Context(), u.start()
	content := storage.Address{Hash: storage.Sum([]byte("root")), Context: revision.NewFileID(revision.PlainFile, []byte("root"))}
	var signatures []storage.Hash
	for i, entry := range []revision.Entry{{Size: 5, Address: content}, {Size: 0, Address: content}, {Size: 1}} {
		editor := u.edit(root, none)
		entry.Type = revision.File
		expect.Value(editor.Add(ctx, revision.Root, fmt.Sprint("wrong size ", i), entry))(t)
		signatures = append(signatures, expect.Value(editor.Commit(ctx, describe("wrong size")))(t).Signature)
	}
	const numberOffset = 24
	renumbered := slices.Clone(expect.Value(u.Get(ctx, storage.Address{Hash: u.commit(root, "next")}))(t).Data())
	renumbered[numberOffset]++
	for _, state := range [][]byte{renumbered, []byte("not a revision"), bytes.Repeat([]byte{1}, len(renumbered))} {
		options := storage.WriteOptions{Flags: storage.FlagCachePriority | storage.FlagRevisionState}
		signatures = append(signatures, expect.Value(storage.WriteBytes(ctx, u, state, options))(t))
	}
	for _, signature := range signatures {
		u.refuses(only(push(mainID, root, signature)), storage.ErrCorrupt)
	}
}

func testBrokenRefs(u *user) {
	broken, repair := u.brokenRoot()
	for _, ref := range []remote.Ref{
		{Revision: storage.Hash{1}},
		{Revision: broken},
		{Details: metadata.Metadata{metadata.Address("tag", storage.Address{Hash: storage.Hash{1}})}},
	} {
		u.refuses(u.setRefs(remote.Refs{"refs/tags/v1": ref}), storage.ErrNotFound)
	}
	repair()
	expect.OK(u.t, u.Update(u.t.Context(), u.setRefs(remote.Refs{"refs/tags/v1": {Revision: broken}})))
}
