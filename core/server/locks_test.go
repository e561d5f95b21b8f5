package server_test

import (
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (m *member) lock(branch storage.ID, paths ...string) error {
	return expect.Err(m.Lock(m.own(), branch, paths...))
}

func isLocked(t *testing.T, err error, words ...string) {
	t.Helper()
	expect.Is(t, err, remote.ErrLocked)
	says(t, err, words...)
}

func TestLockLastsUntilAnAdminBreaksIt(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		s := newSite(t, server.Config{NoBulk: !way.Bulk})
		s.scheme = way.Scheme
		ada := s.create("ada", "team/game")
		ada.start(files{"art.png": "1"})
		taken := expect.Value(ada.Lock(ada.own(), mainID, "art.png"))(t)
		s.replace(s.Clone(t))

		bob := ada.join("bob")
		expect.Equal(t, "locks after a kill", expect.Value(bob.Locks(bob.own()))(t), taken)
		isLocked(t, bob.lock(mainID, "art.png"), "art.png is locked by ada")
		isLocked(t, bob.Unlock(bob.own(), mainID, "art.png"), "art.png is locked by ada")
		isLocked(t, bob.change(mainID, files{"art.png": "2"}), "art.png is locked by ada")
		admin := ada.join("admin")
		isLocked(t, admin.change(mainID, files{"art.png": "2"}))
		expect.OK(t, admin.Unlock(admin.own(), mainID, "art.png"))
		expect.OK(t, bob.change(mainID, files{"art.png": "2"}))
	})
}

func TestLockCoversEveryKindOfChange(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"art/a.png": "1", "art/b.png": "1", "maps/one": "1"})
	bob := ada.join("bob")
	expect.OK(t, ada.lock(mainID, "Art/A.png", "maps", "new.png"))
	for what, test := range map[string]struct {
		changes files
		removed []string
		locked  string
	}{
		"edit":                    {files{"art/a.png": "2"}, nil, "Art/A.png"},
		"mode":                    {files{"art/a.png": "exec 1"}, nil, "Art/A.png"},
		"delete":                  {nil, []string{"art/a.png"}, "Art/A.png"},
		"move away":               {files{"a.png": "#art/a.png 1"}, []string{"art/a.png"}, "Art/A.png"},
		"move onto":               {files{"new.png": "#art/b.png 1"}, []string{"art/b.png"}, "new.png"},
		"case of its directory":   {files{"ART/a.png": "#art/a.png 1", "ART/b.png": "#art/b.png 1"}, []string{"art/a.png", "art/b.png"}, "Art/A.png"},
		"file for its directory":  {files{"art": "1"}, []string{"art/a.png", "art/b.png"}, "Art/A.png"},
		"add in another case":     {files{"NEW.png": "1"}, nil, "new.png"},
		"edit in a directory":     {files{"maps/one": "2"}, nil, "maps"},
		"add deep in a directory": {files{"maps/more/two": "1"}, nil, "maps"},
	} {
		t.Log(what)
		next := bob.commit(root, test.changes, test.removed...)
		isLocked(t, bob.update(move(mainID, root, next)), test.locked+" is locked by ada")
	}
	rival := bob.commit(root, files{"art/a.png": "bob's"})
	expect.OK(t, bob.change(mainID, files{"art/b.png": "2", "maps2": "1", "new.png.txt": "1"}))
	expect.OK(t, bob.change(topicID, files{"art/a.png": "on another branch"}))
	bob.refusesPush(mainID, rival, byMerge, codes.Aborted, "Art/A.png is locked by ada")
	expect.OK(t, ada.change(mainID, files{"art/a.png": "2", "maps/one": "2"}))
	bob.refusesPush(mainID, root, byForce, codes.Aborted, "is locked by ada")
}

// Otherwise each holder would keep the other from pushing.
func TestLocksOfTwoUsersNeverOverlap(t *testing.T) {
	ada, _ := started(t, server.Config{}, files{"a": "1"})
	bob := ada.join("bob")
	expect.OK(t, ada.lock(mainID, "maps", "art/hero/a.png"))
	isLocked(t, bob.lock(mainID, "free", "MAPS/one"), "maps is locked by ada")
	isLocked(t, bob.lock(mainID, "free", "Art"), "art/hero/a.png is locked by ada")
	expect.OK(t, ada.lock(mainID, "free", "maps/one", "art/hero"))
	expect.OK(t, bob.lock(mainID, "maps2", "art/her", "art/b.png"))
	expect.OK(t, bob.lock(topicID, "maps"))
}

func TestLocksAcrossBranches(t *testing.T) {
	ada, root := started(t, server.Config{Locks: server.LocksRepository}, files{"art.png": "1"})
	bob := ada.join("bob")
	expect.OK(t, ada.lock(mainID, "art.png"))
	isLocked(t, bob.lock(topicID, "art.png"), "locked by ada")
	isLocked(t, bob.change(topicID, files{"art.png": "bob's"}), "art.png is locked by ada")
	created := branchOff(storage.ID{1}, "new", root)
	created.Tip = remote.Swap{Old: root, New: bob.commit(root, files{"art.png": "bob's"})}
	isLocked(t, bob.update(created), "art.png is locked by ada")

	expect.OK(t, ada.change(mainID, files{"art.png": "2"}))
	merge := func(branch storage.ID) error {
		return bob.update(move(branch, root, bob.commitOn(branch, [2]storage.Hash{root, bob.tip(mainID)}, files{"art.png": "2"})))
	}
	// Anyone may bring the holder's version to another branch.
	expect.OK(t, bob.update(branchOff(storage.ID{1}, "new", root)))
	expect.OK(t, merge(storage.ID{1}))
	expect.OK(t, ada.Unlock(ada.own(), topicID, "art.png"))

	isLocked(t, bob.lock(topicID, "art.png"), "art.png was changed on branch main", "merge that change into topic")
	expect.OK(t, merge(topicID))
	expect.OK(t, bob.lock(topicID, "art.png"))
	expect.OK(t, bob.change(topicID, files{"art.png": "3"}))
	expect.OK(t, bob.Unlock(bob.own(), topicID, "art.png"))

	isLocked(t, ada.lock(mainID, "art.png"), "changed on branch topic")
	expect.OK(t, bob.update(remote.BranchUpdate{ID: topicID, Archive: true}))
	expect.OK(t, ada.lock(mainID, "art.png"))
}

func TestLockService(t *testing.T) {
	ada, _ := started(t, server.Config{}, files{"a": "1"})
	admin, service := ada.as("admin"), ada.locks()
	on := func(branch storage.ID, paths ...string) *pb.LockTargets {
		return &pb.LockTargets{Targets: wire.LockTargets(branch, paths...), Owner: "bob"}
	}
	listed := func(list *pb.LockList, err error) (held string) {
		expect.OK(t, err)
		for _, lock := range wire.Locks(list) {
			held += lock.Path + ":" + lock.Owner + " "
		}
		return held
	}
	expect.OK(t, ada.lock(mainID, "a", "b"))
	expect.Equal(t, "for another", listed(service.AdminLock(admin.ctx, on(topicID, "a"))), "a:bob ")
	expect.Equal(t, "status", listed(service.Status(ada.ctx, on(mainID, "A", "free"))), "a:ada ")
	expect.Equal(t, "by branch", listed(service.Query(ada.ctx, &pb.LockQuery{Branch: topicID[:]})), "a:bob ")
	expect.Equal(t, "by owner", listed(service.Query(ada.ctx, &pb.LockQuery{Owner: new("ada")})), "a:ada b:ada ")
	expect.Equal(t, "by path", listed(service.Query(ada.ctx, &pb.LockQuery{Branch: mainID[:], Path: new("b")})), "b:ada ")

	hasCode(t, expect.Err(service.Lock(ada.ctx, on(mainID, "../a"))), codes.InvalidArgument)
	hasCode(t, expect.Err(service.Unlock(ada.ctx, on(topicID, "a"))), codes.FailedPrecondition)
	hasCode(t, expect.Err(service.Unlock(ada.ctx, on(mainID, "free"))), codes.NotFound)
	// Epic's client takes NotFound for success, so the rest must be released.
	expect.Value(service.Unlock(ada.ctx, on(mainID, "free", "a", "b")))(t)
	expect.Equal(t, "left", listed(service.Query(ada.ctx, &pb.LockQuery{})), "a:bob ")
}
