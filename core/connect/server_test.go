package connect_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/login"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/access"
)

func TestMain(m *testing.M) { os.Exit(servertest.Main(m)) }

func TestServerLocations(t *testing.T) {
	for location, want := range map[string][2]string{
		"lore::LORE://Host/team/game/": {"lore://host/team/game", "host:41337"},
		"lores://host/game":            {"lores://host/game", "host:443"},
		"grpcs://[::1]:7/game":         {"grpcs://[::1]:7/game", "[::1]:7"},
		"urc://[::1]/game":             {"urc://[::1]/game", "[::1]:41337"},
	} {
		got := [2]string{expect.Value(connect.Absolute(location))(t), expect.Value(connect.ParseServer(location))(t).Address}
		expect.Equal(t, location, got, want)
	}
	for _, location := range []string{
		"lore://host", "lore:///game", "lore://host:0/game", "lore://host:65536/game", "lore://ada:secret@host/game",
		"lore://host/game?token=secret", "lore://secret host/game", "https://secret@host/game",
	} {
		_, err := connect.Absolute(location)
		if expect.Is(t, err, connect.ErrLocation); strings.Contains(err.Error(), "secret") {
			t.Errorf("the error repeats a secret: %v", err)
		}
	}
}

// keyring has one token, and notes how it is used.
type keyring struct{ token, uses string }

func (k *keyring) Find(context.Context, string) (string, error) {
	k.uses += "asked"
	return k.token, nil
}

func (k *keyring) Report(_ context.Context, _ string, accepted bool) {
	k.uses += fmt.Sprint(" ", accepted)
}

func TestWhereTheTokenComesFrom(t *testing.T) {
	s, ctx := servertest.Start(t, server.Config{Auth: server.AuthToken}), t.Context()
	accounts, tokens, location := access.OpenAccounts(s.Config.Data), map[string]string{}, s.URL("lore", "game")
	for _, name := range []string{"option", "variable", "saved", "keyring"} {
		expect.OK(t, accounts.AddUser(ctx, name, true))
		token, _, err := accounts.IssueToken(ctx, name, access.TokenOptions{})
		expect.OK(t, err)
		tokens[name] = token
	}
	expect.OK(t, expect.Value(connect.Options{Token: tokens["option"]}.Create(ctx, location, remote.NewRepository{}))(t).Close())
	check := func(options connect.Options, inKeyring, wantUser, wantUses string) {
		t.Helper()
		k, user := &keyring{token: inKeyring}, ""
		options.Keyring = k
		r, err := options.Open(ctx, location)
		if refused, ok := errors.AsType[*connect.SignInError](err); ok {
			expect.Equal(t, "where to sign in", refused.Origin, "lore://"+s.Address())
		} else {
			expect.OK(t, err)
			user = r.Info().User
			expect.OK(t, r.Close())
		}
		expect.Equal(t, "user, and uses of the keyring", []string{user, k.uses}, []string{wantUser, wantUses})
	}
	check(connect.Options{Identity: "option"}, "", "", "asked")
	check(connect.Options{}, "wrong", "", "asked false")
	check(connect.Options{}, tokens["keyring"], "keyring", "asked true")
	expect.OK(t, login.Save(ctx, s.Address(), login.Credential{Token: tokens["saved"]}))
	t.Cleanup(func() { _, _ = login.Remove(context.Background(), s.Address()) })
	check(connect.Options{}, tokens["keyring"], "saved", "")
	t.Setenv("LORE_TOKEN", tokens["variable"])
	check(connect.Options{}, tokens["keyring"], "variable", "")
	check(connect.Options{Token: tokens["option"]}, tokens["keyring"], "option", "")
	check(connect.Options{Token: "wrong"}, tokens["keyring"], "", "")
	check(connect.Options{Token: "two\nlines"}, tokens["keyring"], "", "")
}

func TestWhatIsNoLoreServerIsUnreachable(t *testing.T) {
	hangsUp := expect.Value(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer func() { _ = hangsUp.Close() }()
	go func() {
		for conn, err := hangsUp.Accept(); err == nil; conn, err = hangsUp.Accept() {
			_ = conn.Close()
		}
	}()
	for _, address := range []string{hangsUp.Addr().String(), servertest.Start(t, server.Config{}).HTTPAddress()} {
		expect.Is(t, expect.Err(connect.Open(t.Context(), "lore://"+address+"/game")), remote.ErrUnreachable)
	}
}
