package server_test

import (
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

// rank orders callers by what they may do, and requests by whom they need.
type rank int

const (
	anyone rank = iota
	signedIn
	reader
	writer
	admin
	nobody
)

var callers = []struct {
	name string
	rank rank
}{
	{"no token", anyone}, {"garbled", anyone}, {"expired", anyone}, {"revoked", anyone},
	{"outsider", signedIn}, {"reader", reader}, {"ada", writer}, {"admin", admin},
}

// newAccessSite has a token for each of the callers. The outsider is an admin of other
// repositories, and the lapsed tokens were an admin's.
func newAccessSite(t *testing.T) *site {
	t.Parallel()
	s := newSite(t, server.Config{})
	expired, short, err := s.accounts.IssueToken(t.Context(), "admin", access.TokenOptions{Life: time.Second})
	expect.OK(t, err)
	s.tokens["expired"], s.tokens["garbled"] = expired, s.tokens["admin"][1:]
	s.addUser("outsider", "other/*", access.Admin)
	expect.OK(t, s.accounts.RevokeToken(t.Context(), s.addUser("revoked", "*", access.Admin).ID))
	time.Sleep(time.Until(short.Expires))
	return s
}

// scene is a repository in which every request of the tables can succeed.
type scene struct {
	*member
	// root is the tip of both branches, and next a child of it that is not pushed.
	root, next storage.Hash
	// stored is also what the key resolves to. fresh is not stored.
	stored                     storage.Address
	fresh                      storage.Fragment
	key                        storage.Hash
	branchSwap, repositorySwap remote.Swap
}

func newScene(s *site) *scene {
	c := &scene{member: s.create("ada", "team/"), fresh: storetest.Leaf([]byte("fresh")), key: storage.Hash{1}}
	c.root = c.start(files{"a": "1"})
	c.next, c.stored = c.commit(c.root, files{"a": "2"}), c.store(storetest.Leaf([]byte("stored")), storage.ID{9})
	now := c.snapshot()
	c.branchSwap, c.repositorySwap = c.swap(now.Branches[mainID].MetadataHash, note), c.swap(now.MetadataHash, note)
	expect.Value(c.Lock(c.own(), mainID, "held"))(c.t)
	expect.Value(c.storage().MutableStore(c.ctx, &pb.MutableStoreRequest{Key: c.key[:], Value: c.stored.Hash[:], KeyType: resolveKey}))(c.t)
	expect.OK(c.t, c.Close())
	return c
}

// state sums up all that a request could change.
func (c *scene) state() string {
	keys := expect.Value(c.site.Keys(c.ctx, storage.ID{}, c.id))(c.t)
	var size int64
	for _, path := range expect.Value(filepath.Glob(filepath.Join(c.site.Config.Data, "packs", "*.pack")))(c.t) {
		size += expect.Value(os.Stat(path))(c.t).Size()
	}
	return fmt.Sprint(size, keys)
}

// tryAll makes a request as each caller, and requires that exactly those that are
// allowed to write change anything. It returns a scene that is still as it was made.
func (c *scene) tryAll(what string, needs rank, try func(c *scene, caller *member, name string, has rank) (got, want any)) *scene {
	before := c.state()
	for _, caller := range callers {
		got, want := try(c, c.as(caller.name), caller.name, caller.rank)
		after, writes := c.state(), needs >= writer && caller.rank >= needs
		if got != want || (after != before) != writes {
			c.t.Errorf("%s, %s: got %v, want %v; changed something: %v", what, caller.name, got, want, after != before)
		}
		if after != before {
			c = newScene(c.site)
			before = c.state()
		}
	}
	return c
}

func TestAccessByGRPC(t *testing.T) {
	c := newScene(newAccessSite(t))
	expect.Equal(t, "methods in the table", slices.Sorted(maps.Keys(c.grpcRows())), slices.Sorted(slices.Values(c.site.Methods())))
	for method, row := range c.grpcRows() {
		c = c.tryAll(method, row.needs, func(c *scene, caller *member, name string, has rank) (any, any) {
			replies, err := caller.call(method, c.grpcRows()[method].request)
			got := wire.Code(err).String()
			switch {
			case has >= row.needs && method == pb.RepositoryService_RepositoryList_FullMethodName:
				return fmt.Sprint(got, len(replies) > 0), fmt.Sprint("OK", has >= reader)
			case has >= row.needs:
				return got, "OK"
			case len(replies) > 0:
				return replies, "no reply"
			case name == "no token":
				return got, "Unauthenticated"
			case has == signedIn && method == pb.RepositoryService_RepositoryGet_FullMethodName:
				return got, "NotFound"
			}
			return got, "PermissionDenied"
		})
	}
}

func TestAccessByQUIC(t *testing.T) {
	c := newScene(newAccessSite(t))
	expect.Equal(t, "opcodes in the table", slices.Sorted(maps.Keys(c.quicRows())), slices.Sorted(slices.Values(server.Opcodes())))
	q := c.site.dialQUIC(t)
	session := q.session(c.as("admin"))
	for op := range 256 {
		if _, known := c.quicRows()[wire.Op(op)]; !known {
			q.gets(wire.InvalidCommand, wire.Op(op), session)
		}
	}
	q.gets(0, wire.OpAuthorize, session, []byte{wire.SessionStop})
	for op, row := range c.quicRows() {
		c = c.tryAll(fmt.Sprint("opcode ", op), row.needs, func(c *scene, caller *member, _ string, has rank) (any, any) {
			reply, got := q.ask(wire.OpAuthorize, 0, caller.sessionStart())
			// Who gets no session tries the last one, which has been stopped.
			if got == 0 {
				session = binary.LittleEndian.Uint32(reply)
				defer q.gets(0, wire.OpAuthorize, session, []byte{wire.SessionStop})
			}
			if op != wire.OpAuthorize {
				_, got = q.ask(op, session, c.quicRows()[op].payload)
			}
			switch {
			case has >= row.needs:
				return got, wire.Failure(0)
			case has < reader && op != wire.OpAuthorize:
				return got, wire.Failed
			}
			return got, wire.NotAuthorized
		})
	}
}

func TestAccessByHTTP(t *testing.T) {
	c := newScene(newAccessSite(t))
	expect.Equal(t, "routes in the table", slices.Sorted(maps.Keys(httpRows)), slices.Sorted(slices.Values(c.site.Routes())))
	for route, needs := range httpRows {
		c = c.tryAll(route, needs, func(c *scene, caller *member, name string, has rank) (any, any) {
			method, path, _ := strings.Cut(strings.NewReplacer("{id}", c.id.String(), "{address}", c.stored.String(), "{$}", "").Replace(route), " ")
			got := caller.http(method, path, "{}").status
			switch {
			case has >= needs:
				return got, 200
			case name == "no token" && needs != nobody:
				return got, 401
			}
			return got, 403
		})
	}
}
