package remotetest

import (
	"strings"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (u *user) named(name string) *user {
	return u.with(connect.Options{Identity: name}.Open(u.t.Context(), u.location))
}

func (u *user) lock(branch storage.ID, paths ...string) []remote.Lock {
	u.t.Helper()
	return expect.Value(u.Lock(u.t.Context(), branch, paths...))(u.t)
}

// listsLocks requires that there are exactly some locks.
func (u *user) listsLocks(want ...remote.Lock) {
	u.t.Helper()
	expect.Equal(u.t, "locks", expect.Value(u.Locks(u.t.Context()))(u.t), want)
}

func testLocks(u *user) {
	t, ctx := u.t, u.t.Context()
	u.must(branchOff(topicID, "topic", mainID, u.start()))
	ada := u.named("ada")
	u.listsLocks()
	b, a, elsewhere := ada.lock(mainID, "dir/b é"), ada.lock(mainID, "dir/b é", "a"), ada.lock(topicID, "c")
	expect.Equal(t, "new locks", a, []remote.Lock{{Branch: mainID, Path: "a", Owner: ada.Info().User, Since: a[0].Since}})
	u.listsLocks(a[0], elsewhere[0], b[0])
	create(t, u.backend).listsLocks()

	for _, path := range []string{"", ".", "/a", "dir/", "dir/../a"} {
		expect.Is(t, expect.Err(ada.Lock(ctx, mainID, "free", path)), remote.ErrInvalid)
	}
	expect.Is(t, ada.Unlock(ctx, mainID, "c"), remote.ErrNotLocked)
	expect.OK(t, ada.Unlock(ctx, mainID, "a", "dir/b é"))
	u.listsLocks(elsewhere...)
	expect.Is(t, ada.Unlock(ctx, topicID, "c", "free"), remote.ErrNotLocked)
}

func testLocksProtect(u *user) {
	t, ctx, root := u.t, u.t.Context(), u.start()
	u.must(branchOff(topicID, "topic", mainID, root))
	ada, bob := u.named("ada"), u.named("bob")
	held, change := ada.lock(mainID, "Art.png"), bob.commit(root, "art.PNG")
	for _, err := range []error{expect.Err(bob.Lock(ctx, mainID, "free", "art.png")), bob.update(push(mainID, root, change))} {
		if expect.Is(t, err, remote.ErrLocked); !strings.Contains(err.Error(), "Art.png is locked by ada") {
			t.Fatalf("the refusal names no path and holder: %v", err)
		}
	}
	bob.listsLocks(held...)
	bob.refuses(only(forced(push(mainID, root, change))), remote.ErrLocked)
	bob.must(push(topicID, root, change))
	ada.must(push(mainID, root, change))
	ada.lock(topicID, "other")
	archive := remote.BranchUpdate{ID: topicID, Archive: true}
	bob.refuses(only(archive), remote.ErrLocked)
	ada.must(archive)

	// Without sign-in, everyone is an admin.
	expect.OK(t, bob.Unlock(ctx, mainID, "ART.png"))
	bob.must(forced(push(mainID, change, root)))
}
