package server_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/login"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/fixtures/oidctest"
)

func TestRightsChangeInMidStream(t *testing.T) {
	t.Parallel()
	s, ctx := newSite(t, server.Config{}), t.Context()
	for name, test := range map[string]struct {
		change        func(m *member, user string, token access.Token) error
		reads, writes bool
	}{
		"token-revoked": {change: func(_ *member, _ string, token access.Token) error { return s.accounts.RevokeToken(ctx, token.ID) }},
		"user-removed":  {change: func(_ *member, user string, _ access.Token) error { return s.accounts.RemoveUser(ctx, user) }},
		"grant-revoked": {change: func(_ *member, user string, _ access.Token) error { return s.accounts.Revoke(ctx, user, "team/*") }},
		"deleted": {change: func(m *member, _ string, _ access.Token) error {
			return expect.Err(m.repositories().RepositoryDelete(m.ctx, &pb.ById{Id: m.id[:]}))
		}},
		"made-reader": {func(_ *member, user string, _ access.Token) error {
			return s.accounts.Grant(ctx, user, "team/*", access.Read)
		}, true, false},
		"made-writer": {func(_ *member, user string, _ access.Token) error {
			return s.accounts.Grant(ctx, user, "team/*", access.Write)
		}, true, true},
	} {
		token := s.addUser(name, "team/*", access.Admin)
		m, fragment, q := s.create(name, "team/"), storetest.Leaf([]byte(name)), s.dialQUIC(t)
		address, session := m.store(fragment, topicID), q.session(m)
		gets, puts := expect.Value(m.storage().Get(m.ctx))(t), expect.Value(m.storage().Put(m.ctx))(t)
		uploads := expect.Value(m.bulk().Upload(m.ctx))(t)
		events := m.subscribe()
		try := func(reads, writes bool) {
			s.Publish(m.id)
			_, _, _ = gets.Send(wire.AddressMessage(address)), puts.Send(putRequest(fragment, mainID)), uploads.Send(batchOf(whole(fragment, mainID)))
			_, get := q.ask(wire.OpGet, session, address.Append(nil))
			_, put := q.ask(wire.OpPut, session, putPayload(fragment, mainID))
			expect.Equal(t, name+": reading by QUIC, by gRPC and of events",
				[]bool{get == 0, expect.Err(gets.Recv()) == nil, expect.Err(events.Recv()) == nil}, []bool{reads, reads, reads})
			expect.Equal(t, name+": writing by QUIC, by gRPC and in bulk",
				[]bool{put == 0, expect.Err(puts.Recv()) == nil, expect.Err(uploads.Recv()) == nil}, []bool{writes, writes, writes})
		}
		try(true, true)
		expect.OK(t, test.change(m, name, token))
		try(test.reads, test.writes)
	}
}

func TestSessionGainsRights(t *testing.T) {
	t.Parallel()
	s := newSite(t, server.Config{})
	q, put := s.dialQUIC(t), putPayload(storetest.Leaf([]byte("content")), topicID)
	session := q.session(s.create("ada", "team/").as("reader"))
	q.gets(wire.NotAuthorized, wire.OpPut, session, put)
	expect.OK(t, s.accounts.Grant(t.Context(), "reader", "team/*", access.Write))
	q.gets(0, wire.OpPut, session, put)
}

func TestLoginIsRenewedInMidTransfer(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		provider, ctx := oidctest.Start(t), t.Context()
		s := newSite(t, server.Config{
			Auth: server.AuthOIDC, OIDC: access.OIDCConfig{Issuer: provider.Issuer, ClientID: oidctest.ClientID}, NoBulk: !way.Bulk,
		})
		owner, location := s.create("bob", "team/game"), s.URL(way.Scheme, "team/game")
		_, err := connect.Open(ctx, location)
		expect.Is(t, err, remote.ErrSignIn)

		// The server allows for clocks that are 30 seconds apart.
		provider.Set(func(s *oidctest.Settings) { s.AutoApprove, s.TokenLife = "ada", -28*time.Second })
		offered := expect.Value(connect.Options{}.Ask(ctx, location))(t)
		expect.OK(t, login.Save(ctx, offered.Address, expect.Value(login.DeviceLogin(ctx, offered.Provider, func(string, string) {}))(t)))
		t.Cleanup(func() { _, _ = login.Remove(context.Background(), offered.Address) })
		ada := owner.as("ada").with(connect.Open(ctx, location))
		expect.Equal(t, "user", ada.Info().User, "ada")
		root := ada.commit(none, files{"a": "1"})

		provider.Set(func(s *oidctest.Settings) { s.TokenLife = time.Hour })
		for _, saved := range expect.Value(login.List(ctx))(t) {
			if saved.Server == offered.Address {
				s.tokens["short"] = saved.Token
			}
		}
		eventually(t, "the token has expired", func() bool {
			return owner.as("short").code(pb.LockService_Query_FullMethodName, &pb.LockQuery{}) == codes.PermissionDenied
		})
		// This call renews the token, while the streams still have the old one.
		expect.Value(ada.Locks(ctx))(t)
		for i := range 20 {
			expect.OK(t, ada.Put(ctx, storetest.Leaf(fmt.Append(nil, i)), storage.ID{}, none))
		}
		expect.OK(t, ada.update(move(mainID, none, ada.commit(root, files{"b": "2"}))))
		expect.Equal(t, "files", owner.files(owner.tip(mainID)), files{"a": "1", "b": "2"})
	})
}

func TestProviderGrantsNothingByItself(t *testing.T) {
	t.Parallel()
	provider := oidctest.Start(t)
	s := newSite(t, server.Config{Auth: server.AuthOIDC, OIDC: access.OIDCConfig{Issuer: provider.Issuer, ClientID: oidctest.ClientID}})
	s.create("ada", "team/game")
	for token, want := range map[string]error{
		provider.Token("reader", nil):                          nil,
		provider.Token("stranger", nil):                        remote.ErrNoRepository,
		provider.Token("reader", map[string]any{"aud": "app"}): remote.ErrSignIn,
		oidctest.Start(t).Token("reader", nil):                 remote.ErrSignIn,
	} {
		r, err := connect.Options{Token: token}.Open(t.Context(), s.URL("lore", "team/game"))
		if expect.Is(t, err, want); err == nil {
			expect.OK(t, r.Close())
		}
	}
}
