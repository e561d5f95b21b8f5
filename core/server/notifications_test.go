package server_test

import (
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (m *member) subscribe() pb.NotificationService_SubscribeClient {
	events := expect.Value(pb.NewNotificationServiceClient(m.site.conn).Subscribe(m.ctx, &pb.ById{Id: m.id[:]}))(m.t)
	expect.Value(events.Header())(m.t)
	return events
}

func TestSubscriberHearsOfItsRepository(t *testing.T) {
	ada, root := started(t, server.Config{}, files{"a": "1"})
	events, id := ada.as("reader").subscribe(), storage.ID{1}
	next := func() *pb.Event {
		event := expect.Value(events.Recv())(t)
		expect.Equal(t, "repository", wire.ID(event.GetRepository()), ada.id)
		return event
	}
	// None of these is an event here.
	ada.site.create("ada", "team/other").start(files{"a": "1"})
	ada.pushed(root, plainly)
	expect.Is(t, ada.update(move(mainID, none, root)), remote.ErrConflict)

	tip := ada.commit(root, files{"a": "2"})
	expect.OK(t, ada.update(branchOff(id, "new", root), move(id, root, tip), remote.BranchUpdate{ID: id, Archive: true}))
	expect.Equal(t, "created", wire.ID(next().GetCreated().GetId()), id)
	pushed := next().GetPushed()
	expect.Equal(t, "pushed", []any{wire.ID(pushed.GetBranch()), wire.Hash(pushed.GetRevision()), pushed.GetNumber(), pushed.GetUser()}, []any{id, tip, uint64(2), "ada"})
	expect.Equal(t, "archived", wire.ID(next().GetArchived().GetId()), id)

	expect.Value(ada.Lock(ada.own(), mainID, "a"))(t)
	expect.OK(t, ada.join("admin").Unlock(ada.own(), mainID, "a"))
	locked, unlocked := next().GetLocked(), next().GetUnlocked()
	expect.Equal(t, "locks", []string{locked.GetUser(), locked.GetTargets()[0].GetPath(), unlocked.GetUser(), unlocked.GetTargets()[0].GetPath()},
		[]string{"ada", "a", "admin", "a"})

	ada.site.Stop()
	hasCode(t, expect.Err(events.Recv()), codes.Unavailable)
}
