package server_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/internal/hooks"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestWhatWasAcknowledgedSurvivesAKill(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		s := newSite(t, server.Config{NoBulk: !way.Bulk})
		s.scheme = way.Scheme
		ada, fragment := s.create("ada", "team/game"), storetest.Leaf([]byte("content"))
		root := ada.start(files{"a": "1"})
		ada.pushed(ada.commit(root, files{"b": "1"}), plainly)
		merged := ada.pushed(ada.commit(root, files{"c": "1"}), byMerge)
		s.replace(s.Clone(t))
		ada = ada.join("ada")
		expect.Equal(t, "tip and files", []any{ada.tip(mainID), ada.files(merged)}, []any{merged, files{"a": "1", "b": "1", "c": "1"}})

		ada.store(fragment, topicID)
		s.replace(s.Clone(t))
		storetest.Holds(t, ada.join("ada"), fragment, topicID)
	})
}

func TestNothingIsAcknowledgedThatTheDiskRefuses(t *testing.T) {
	t.Parallel()
	s := newSite(t, server.Config{})
	faults, c := s.InjectFaults(), newScene(s)
	q, rows := s.dialQUIC(t), c.grpcRows()
	session, keys := q.session(c.member), expect.Value(s.Keys(c.ctx, c.id))(t)
	faults.Flush.Store(new(errors.New("/private/path is broken")))

	for _, method := range []string{
		pb.StorageService_Put_FullMethodName, pb.StorageService_PutResolved_FullMethodName, pb.StorageService_Copy_FullMethodName,
		pb.StorageService_Query_FullMethodName, pb.RevisionService_BranchPush_FullMethodName, pb.RevisionService_BranchCreate_FullMethodName,
		pb.RepositoryService_RepositoryCreate_FullMethodName, pb.LockService_Lock_FullMethodName,
		pb.BulkService_Upload_FullMethodName, pb.BulkService_Update_FullMethodName,
	} {
		_, err := c.call(method, rows[method].request)
		hasCode(t, err, codes.Internal)
		says(t, err, "the server failed; its log says why")
	}
	for _, op := range []wire.Op{wire.OpPut, wire.OpPutResolved, wire.OpCopy, wire.OpQuery} {
		q.gets(wire.Failed, op, session, c.quicRows()[op].payload)
	}
	expect.Equal(t, "PUT", c.http("PUT", "/v1/repository/"+c.id.String()+"/content", "content").status, http.StatusInternalServerError)

	// The client keeps its upload open while it waits.
	ada := c.join("ada")
	expect.OK(t, ada.Put(ada.own(), c.fresh, storage.ID{}, none))
	says(t, ada.Flush(ada.own()), "the server failed")
	faults.Flush.Store(nil)
	expect.Equal(t, "keys", expect.Value(s.Keys(c.ctx, c.id))(t), keys)
}

// pushHeldByAHook starts a push, and returns once a hook has it.
func pushHeldByAHook(t *testing.T) (ada *member, tip storage.Hash, release func(), pushed <-chan error) {
	t.Parallel()
	asked, released, done := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	ada = newSite(t, server.Config{HookTimeout: 2 * stuck, CheckHooks: webhook(t, func(hooks.Push) string {
		close(asked)
		<-released
		return ""
	})}).create("ada", "team/game")
	tip, release = ada.commit(none, files{"a": "1"}), sync.OnceFunc(func() { close(released) })
	t.Cleanup(release)
	go func() { done <- expect.Err(ada.push(mainID, tip, plainly)) }()
	<-asked
	return ada, tip, release, done
}

func TestShutdownLetsAPushFinish(t *testing.T) {
	ada, tip, release, pushed := pushHeldByAHook(t)
	s, stopped := ada.site, make(chan error)
	go func() { stopped <- s.Shutdown(ada.ctx) }()
	eventually(t, "the server takes no more connections", func() bool {
		conn, err := net.Dial("tcp", s.Address())
		return err != nil || conn.Close() != nil
	})
	release()
	expect.OK(t, <-pushed)
	expect.OK(t, <-stopped)
	s.replace(s.Restart(t))
	expect.Equal(t, "tip", ada.join("ada").tip(mainID), tip)
}

func TestShutdownEndsWithItsContext(t *testing.T) {
	ada, _, _, pushed := pushHeldByAHook(t)
	s := ada.site
	// gRPC by itself would wait for this connection's first words, which never come.
	silent := expect.Value(net.Dial("tcp", s.Address()))(t)
	defer func() { _ = silent.Close() }()
	expect.Value(silent.Read(make([]byte, 1)))(t)

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	expect.OK(t, s.Shutdown(ended))
	expect.OK(t, ada.ctx.Err())
	expect.Fails(t, "the push", <-pushed)
	s.replace(s.Restart(t))
	expect.Equal(t, "tip", ada.join("ada").tip(mainID), none)
}
