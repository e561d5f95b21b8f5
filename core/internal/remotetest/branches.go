package remotetest

import (
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

func testCreateBranch(u *user) {
	root := u.start()
	tip := u.commit(root, "topic")
	topic := branchOff(topicID, "Topic/İ", mainID, root)
	topic.Tip = remote.Swap{Old: root, New: tip}
	u.must(topic)
	spec := remote.NewBranch{Name: "fix", Category: "release", Creator: "ada", Stack: []remote.BranchPoint{
		{Branch: topicID, Revision: tip}, {Branch: mainID, Revision: root},
	}}
	u.must(remote.BranchUpdate{ID: storage.ID{1}, Create: &spec}, branchOff(storage.ID{2}, "empty", mainID, none))

	reader := u.another()
	fix := reader.snapshot().Branches[storage.ID{1}]
	expect.Equal(u.t, "branch", remote.NewBranch{
		Name: fix.Name(), Category: fix.Metadata.Text(remote.KeyCategory), Creator: fix.Metadata.Text(remote.KeyCreator), Stack: fix.Stack(),
	}, spec)
	expect.Equal(u.t, "name", reader.snapshot().Branches[topicID].Name(), "Topic/İ")
	for id, want := range map[storage.ID]storage.Hash{mainID: root, topicID: tip, {1}: tip, {2}: none} {
		reader.hasTip(id, want)
	}
	u.refuses(only(branchOff(storage.ID{3}, "topic/i\u0307", mainID, root)), remote.ErrConflict)
	u.refuses(only(branchOff(topicID, "other", mainID, root)), remote.ErrConflict)
}

func testInvalidBranches(u *user) {
	root, id := u.start(), storage.ID{1}
	personal := branchOff(topicID, "mine", mainID, root)
	personal.Create.Category = "personal"
	u.must(personal, branchOff(storage.ID{2}, "shared", mainID, root))
	for _, change := range []remote.BranchUpdate{
		branchOff(id, "", mainID, root),
		branchOff(id, strings.Repeat("n", remote.MaxNameLength+1), mainID, root),
		branchOff(id, topicID.String(), mainID, root),
		branchOff(id, "no parent", storage.ID{}, root),
		branchOff(id, "own parent", id, root),
		branchOff(id, "personal parent", topicID, root),
		branchOff(id, "empty, off another branch", storage.ID{2}, none),
	} {
		u.refuses(only(change), remote.ErrInvalid)
	}
}

func testArchive(u *user) {
	root := u.start()
	tip, archive := u.commit(root, "topic"), remote.BranchUpdate{ID: topicID, Archive: true}
	u.refuses(only(archive), remote.ErrNoBranch)
	u.refuses(only(remote.BranchUpdate{ID: mainID, Archive: true}), remote.ErrInvalid)
	u.must(branchOff(topicID, "topic", mainID, root), push(topicID, root, tip))
	before := u.snapshot().Branches[topicID]

	u.must(archive)
	u.must(branchOff(storage.ID{1}, "TOPIC", mainID, root))
	u.must(archive)
	branches := u.another().snapshot().Branches
	before.Archived = true
	expect.Equal(u.t, "archived branch", branches[topicID], before)
	expect.Equal(u.t, "new holder of the name is archived", branches[storage.ID{1}].Archived, false)
	u.refuses(only(push(topicID, tip, u.commit(tip, "late"))), remote.ErrConflict)

	u.must(remote.BranchUpdate{ID: storage.ID{1}, Archive: true})
	u.must(branchOff(topicID, "renamed", mainID, none))
	back := u.snapshot().Branches[topicID]
	expect.Equal(u.t, "revived branch", []any{back.Name(), back.Archived, back.Tip, back.Stack()}, []any{"renamed", false, tip, before.Stack()})
}

func testProtect(u *user) {
	root := u.start()
	tip := u.commit(root, "topic")
	u.must(branchOff(topicID, "topic", mainID, root))
	set := func(entry metadata.Entry) remote.BranchUpdate {
		now := u.snapshot().Branches[topicID]
		return remote.BranchUpdate{ID: topicID, Metadata: u.swap(now.MetadataHash, now.Metadata.With(entry))}
	}
	for _, key := range []string{remote.KeyID, remote.KeyName, remote.KeyCategory, remote.KeyStack, remote.KeyParent, remote.KeyBranchPoint} {
		u.refuses(only(set(metadata.Text(key, "changed"))), remote.ErrInvalid)
	}
	stale := set(metadata.Text("custom", "value"))
	u.must(set(metadata.Bool(remote.KeyProtect, true)))
	u.refuses(only(stale), remote.ErrConflict)
	for _, change := range []remote.BranchUpdate{push(topicID, root, tip), forced(push(topicID, root, tip)), {ID: topicID, Archive: true}} {
		u.refuses(only(change), remote.ErrProtected)
	}
	u.must(set(metadata.Bool(remote.KeyProtect, false)))
	u.must(push(topicID, root, tip))
	u.hasTip(topicID, tip)
}
