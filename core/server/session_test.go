package server_test

import (
	"errors"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestAccessBySession(t *testing.T) {
	c := newScene(newAccessSite(t))
	for what, try := range map[string]func(*scene, *server.Session) error{
		"Put":  func(c *scene, s *server.Session) error { return s.Put(c.ctx, c.fresh, storage.ID{}, none) },
		"Copy": func(c *scene, s *server.Session) error { return s.Copy(c.ctx, c.stored, storage.ID{8}) },
		"Update": func(c *scene, s *server.Session) error {
			return s.Update(c.ctx, remote.Update{Metadata: c.repositorySwap})
		},
		"Lock": func(c *scene, s *server.Session) error {
			_, err := s.Lock(c.ctx, mainID, "free")
			return err
		},
		"Unlock": func(c *scene, s *server.Session) error { return s.Unlock(c.ctx, mainID, "held") },
	} {
		c = c.tryAll(what, writer, func(c *scene, caller *member, _ string, has rank) (any, any) {
			session, err := c.site.Enter(c.ctx, server.Credentials{Token: caller.token, Name: "admin"}, c.name)
			if err == nil {
				err = errors.Join(try(c, session), session.Close())
			}
			want := map[rank]error{anyone: remote.ErrSignIn, signedIn: remote.ErrNoRepository, reader: remote.ErrDenied}[has]
			if errors.Is(err, want) {
				err = want
			}
			return err, want
		})
	}
}

func TestASessionHearsOfLocksAndEndsWithItsUser(t *testing.T) {
	t.Parallel()
	ada := newSite(t, server.Config{}).create("ada", "team/")
	session := expect.Value(ada.site.Enter(ada.ctx, server.Credentials{Name: "bob", Proven: true}, ada.name))(t)
	var heard []remote.Event
	err := session.Subscribe(ada.ctx, func(event remote.Event) {
		if heard = append(heard, event); event.Kind == remote.Subscribed {
			expect.Value(session.Lock(ada.ctx, mainID, "one"))(t)
			return
		}
		expect.OK(t, ada.site.accounts.RemoveUser(ada.ctx, "bob"))
		expect.Value(ada.Lock(ada.own(), mainID, "two"))(t)
	})
	expect.Equal(t, "events", heard, []remote.Event{{}, {Kind: remote.PathsLocked, Branch: mainID, User: "bob", Paths: []string{"one"}}})
	for _, err := range []error{err, session.Require(ada.ctx, access.Read)} {
		if !errors.Is(err, remote.ErrSignIn) {
			t.Errorf("a user who was removed gets %v", err)
		}
	}
}
