package remotetest

import (
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/fixtures/vectors"
)

// publishes requires that the default branch has exactly some files.
func (u *user) publishes(want ...string) {
	u.t.Helper()
	got := expect.Value(Published(u.t.Context(), u))(u.t)
	expect.Equal(u.t, "published files", slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
}

// testPush never flushes, since Update must.
func testPush(u *user) {
	reader := u.another()
	root := u.start()
	reader.publishes("root")

	tip := u.commit(u.commit(root, "a"), "b")
	u.must(push(mainID, root, tip))
	u.must(push(mainID, tip, tip))
	u.must()
	reader.publishes("root", "a", "b")

	merge := expect.Value(u.edit(tip, u.commit(none, "unrelated")).Commit(u.t.Context(), describe("merge")))(u.t).Signature
	u.must(push(mainID, tip, merge))
	reader.hasTip(mainID, merge)

	u.must(forced(push(mainID, merge, u.commit(root, "rewritten"))))
	reader.publishes("root", "rewritten")
}

func testWrongTips(u *user) {
	root := u.start()
	tip, side := u.commit(root, "tip"), u.commit(root, "side")
	u.must(push(mainID, root, tip))
	// Its history holds the old tip, but only through the second parent.
	merge := expect.Value(u.edit(side, tip).Commit(u.t.Context(), describe("merge")))(u.t).Signature
	for _, to := range []storage.Hash{root, side, merge, u.commit(none, "unrelated")} {
		u.refuses(only(push(mainID, tip, to)), remote.ErrNotFastForward)
	}
	for _, stale := range []remote.BranchUpdate{push(mainID, root, side), push(mainID, none, side), push(mainID, root, root)} {
		u.refuses(only(stale), remote.ErrConflict)
		u.refuses(only(forced(stale)), remote.ErrConflict)
	}
	u.refuses(only(push(topicID, none, root)), remote.ErrNoBranch)
	u.refuses(only(forced(push(mainID, tip, none))), remote.ErrInvalid)
	u.refuses(only(forced(push(mainID, tip, storage.Hash{1}))), storage.ErrNotFound)
}

func testRacingPushes(u *user) {
	u.start()
	names := []string{"root"}
	var group errgroup.Group
	users := []*user{u, u.another(), u.another()}
	for i := range 6 {
		name := fmt.Sprint("file-", i)
		names = append(names, name)
		group.Go(func() error { return Publish(u.t.Context(), users[i%len(users)], name) })
	}
	expect.OK(u.t, group.Wait())
	u.another().publishes(names...)
}

func testGoldenHistory(u *user) {
	golden := vectors.LoadHistory()
	expect.OK(u.t, golden.Store(u.t.Context(), u))
	for _, branch := range golden.Branches {
		change := push(branch.ID, none, branch.Head)
		if len(branch.Stack) > 0 {
			change.Create, change.Tip.Old = &remote.NewBranch{Name: branch.Name}, branch.Stack[0].Revision
			for _, point := range branch.Stack {
				change.Create.Stack = append(change.Create.Stack, remote.BranchPoint(point))
			}
		}
		u.must(change)
	}
	reader := u.another()
	branches := reader.snapshot().Branches
	for _, want := range golden.Branches {
		got, described := branches[want.ID], want.Metadata.Entries()
		expect.Equal(u.t, "tip", got.Tip, want.Head)
		expect.OK(u.t, expect.Value(revision.Load(u.t.Context(), reader, got.Tip))(u.t).Check(u.t.Context()))
		for _, key := range []string{remote.KeyID, remote.KeyName, remote.KeyStack, remote.KeyParent, remote.KeyBranchPoint} {
			expect.Equal(u.t, key, got.Metadata.Bytes(key), described.Bytes(key))
		}
	}
}

func testAllOrNothing(u *user) {
	root := u.start()
	tip, other := u.commit(root, "tip"), storage.ID{1}
	u.must(branchOff(topicID, "topic", mainID, root))
	good := []remote.BranchUpdate{push(mainID, root, tip), branchOff(other, "other", mainID, root), {ID: topicID, Archive: true}}
	for reason, bad := range map[error]remote.BranchUpdate{
		remote.ErrConflict:  push(other, tip, tip),
		remote.ErrNoBranch:  push(storage.ID{2}, none, tip),
		remote.ErrInvalid:   {ID: mainID, Archive: true},
		storage.ErrNotFound: push(other, root, storage.Hash{1}),
	} {
		u.refuses(only(append(slices.Clip(good), bad)...), reason)
	}

	stale := u.setRefs(remote.Refs{"refs/tags/stale": {Revision: tip}})
	expect.OK(u.t, u.Update(u.t.Context(), u.setRefs(remote.Refs{})))
	stale.Branches = good
	u.refuses(stale, remote.ErrConflict)

	all := u.setRefs(remote.Refs{"refs/tags/v1": {Revision: tip}})
	all.Branches = good
	expect.OK(u.t, u.Update(u.t.Context(), all))
	now := u.another().snapshot()
	expect.Equal(u.t, "state",
		[]any{now.MetadataHash, now.Branches[mainID].Tip, now.Branches[other].Tip, now.Branches[topicID].Archived},
		[]any{all.Metadata.New, tip, root, true})
}
