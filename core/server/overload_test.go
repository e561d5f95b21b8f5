package server_test

import (
	"net/http"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/remotetest"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/server"
)

func TestOverloadIsAnsweredWithSlowDown(t *testing.T) {
	t.Parallel()
	c := newScene(newSite(t, server.Config{}))
	q, admin, before := c.site.dialQUIC(t), c.as("admin"), c.state()
	session := q.session(admin)
	release := c.site.Occupy()
	defer release()
	for method, row := range c.grpcRows() {
		want := codes.ResourceExhausted
		switch method {
		case pb.NotificationService_Subscribe_FullMethodName:
			want = codes.OK
		// For these, Epic's client gives up on the usual code.
		case pb.StorageService_Query_FullMethodName, pb.StorageService_Verify_FullMethodName, pb.StorageService_MutableLoad_FullMethodName,
			pb.StorageService_MutableStore_FullMethodName, pb.StorageService_MutableCompareAndSwap_FullMethodName:
			want = codes.Unavailable
		}
		expect.Equal(t, method, admin.code(method, row.request), want)
	}
	for op, row := range c.quicRows() {
		q.gets(wire.SlowDown, op, session, row.payload)
	}
	reply := admin.http("GET", c.contentPath(c.stored), "")
	expect.Equal(t, "content", []any{reply.status, reply.header.Get("Retry-After")}, []any{http.StatusServiceUnavailable, "1"})
	expect.Equal(t, "health", admin.http("GET", "/health_check", "").status, http.StatusOK)
	expect.Equal(t, "state", c.state(), before)
}

func TestClientWaitsOutAnOverload(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		s := newSite(t, server.Config{NoBulk: !way.Bulk})
		s.scheme = way.Scheme
		ada := s.create("ada", "team/game")
		time.AfterFunc(10*server.Patience, s.Occupy())
		root := ada.commit(none, files{"a": "1"})
		time.AfterFunc(10*server.Patience, s.Occupy())
		expect.OK(t, ada.update(move(mainID, none, root)))
		bob := ada.join("bob")
		time.AfterFunc(10*server.Patience, s.Occupy())
		expect.Equal(t, "files", expect.Value(remotetest.Published(t.Context(), bob))(t), []string{"a"})
	})
}
