package login

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lorebridge/lorebridge/fixtures/oidctest"
)

type settings = oidctest.Settings

func startProvider(t *testing.T) (*oidctest.Provider, Provider) {
	idp := oidctest.Start(t)
	return idp, Provider{Issuer: idp.Issuer, ClientID: oidctest.ClientID}
}

func wantUser(t *testing.T, token, user, audience string) {
	t.Helper()
	if c := readClaims(token); c.text("sub") != user || !slices.Contains(c.list("aud"), audience) {
		t.Errorf("got %v, want %s for %s", c, user, audience)
	}
}

func TestDeviceLoginPicksATokenThatAServerCanVerify(t *testing.T) {
	for name, c := range map[string]struct {
		opaque            bool
		scopes            []string
		asked, wanted, no string
	}{
		"access token":   {scopes: []string{"api"}, wanted: oidctest.ClientID},
		"other audience": {asked: "api", wanted: "api"},
		"ID token":       {opaque: true, wanted: oidctest.ClientID},
		"neither":        {opaque: true, scopes: []string{"api"}, no: "no JWT"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			idp, provider := startProvider(t)
			idp.Set(func(s *settings) { s.OpaqueAccessTokens = c.opaque })
			provider.Scopes, provider.Audience = c.scopes, c.asked
			got, err := DeviceLogin(t.Context(), provider, func(url, code string) {
				if idp.Approve(code, "alice"); url != idp.Issuer+"/activate" {
					t.Errorf("the page is %s", url)
				}
			})
			if c.no != "" {
				wantError(t, err, c.no)
				return
			}
			check(t, err)
			if wantUser(t, got.Token, "alice", c.wanted); got.Expires.IsZero() {
				t.Error("the credential has no expiry")
			}
		})
	}
}

func TestDeviceLoginThatIsNotConfirmed(t *testing.T) {
	for reason, want := range map[string]string{"access_denied": "was denied", "expired_token": "code expired", "": "canceled"} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			idp, provider := startProvider(t)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			_, err := DeviceLogin(ctx, provider, func(_, code string) {
				if idp.Refuse(code, reason); reason == "" {
					cancel()
				}
			})
			wantError(t, err, want)
		})
	}
}

func TestDeviceLoginThatCannotStart(t *testing.T) {
	for want, spoil := range map[string]func(*Provider, *settings){
		"must be an https": func(p *Provider, _ *settings) { p.Issuer = strings.Replace(p.Issuer, "http", "ftp", 1) },
		"calls itself":     func(p *Provider, _ *settings) { p.Issuer += "/" },
		"no client id":     func(p *Provider, _ *settings) { p.ClientID = "" },
		"invalid_client":   func(p *Provider, _ *settings) { p.ClientID = "other" },
		"does not offer":   func(_ *Provider, s *settings) { s.Discovery = map[string]any{"device_authorization_endpoint": nil} },
		"no token endpoin": func(_ *Provider, s *settings) { s.Discovery = map[string]any{"token_endpoint": nil} },
	} {
		idp, provider := startProvider(t)
		idp.Set(func(s *settings) { spoil(&provider, s) })
		_, err := DeviceLogin(t.Context(), provider, func(string, string) { t.Fatal("the user was prompted") })
		wantError(t, err, want)
	}
}

// endIn changes when the saved credential expires, and returns its token.
func endIn(t *testing.T, left time.Duration) string {
	saved, err := List(t.Context())
	check(t, err)
	saved[0].Expires = time.Now().Add(left)
	check(t, Save(t.Context(), server, saved[0].Credential))
	return saved[0].Token
}

func TestRenewal(t *testing.T) {
	isolate(t)
	idp, provider := startProvider(t)
	idp.Set(func(s *settings) { s.AutoApprove = "alice" })
	credential, err := DeviceLogin(t.Context(), provider, func(string, string) {})
	check(t, err)
	check(t, Save(t.Context(), server, credential))
	wantToken(t, server, credential.Token)

	// The provider honours a refresh token once, so each round needs the last one saved.
	for range 2 {
		old, before := endIn(t, -time.Hour), idp.Requests(oidctest.TokenPath)
		var group sync.WaitGroup
		for range 8 {
			group.Go(func() {
				token, err := Token(t.Context(), server)
				if wantUser(t, token, "alice", oidctest.ClientID); err != nil || token == old {
					t.Errorf("the token was not renewed: %v", err)
				}
			})
		}
		if group.Wait(); idp.Requests(oidctest.TokenPath) != before+1 {
			t.Errorf("there were %d renewals", idp.Requests(oidctest.TokenPath)-before)
		}
	}

	idp.Set(func(s *settings) { s.Down = true })
	wantToken(t, server, endIn(t, renewalMargin-time.Second))
	endIn(t, -time.Hour)
	if _, err := Token(t.Context(), server); err == nil || errors.Is(err, ErrExpired) {
		t.Errorf("an outage gave %v", err)
	}
	idp.Set(func(s *settings) { s.Down = false })
	_, err = Token(t.Context(), server)
	check(t, err)

	idp.EndSessions()
	endIn(t, -time.Hour)
	if _, err := Token(t.Context(), server); !errors.Is(err, ErrExpired) {
		t.Errorf("an ended session gave %v", err)
	}
}

func TestClientLogin(t *testing.T) {
	dir := isolate(t)
	_, provider := startProvider(t)
	provider.ClientID, provider.Audience, provider.Scopes = oidctest.RobotID, "api", []string{"openid", "offline_access", "api"}
	_, err := ClientLogin(t.Context(), provider)
	wantError(t, err, "LORE_CLIENT_SECRET")
	t.Setenv("LORE_CLIENT_SECRET", "wrong")
	_, err = ClientLogin(t.Context(), provider)
	wantError(t, err, "invalid_client")

	t.Setenv("LORE_CLIENT_SECRET", oidctest.RobotSecret)
	credential, err := ClientLogin(t.Context(), provider)
	check(t, err)
	wantUser(t, credential.Token, oidctest.RobotID, "api")
	check(t, Save(t.Context(), server, credential))

	old := endIn(t, -time.Hour)
	token, err := Token(t.Context(), server)
	if wantUser(t, token, oidctest.RobotID, "api"); err != nil || token == old {
		t.Errorf("the token was not renewed: %v", err)
	}
	content, err := os.ReadFile(filepath.Join(dir, "lorebridge-logins"))
	if check(t, err); strings.Contains(string(content), oidctest.RobotSecret) {
		t.Error("the secret was saved")
	}
	t.Setenv("LORE_CLIENT_SECRET", "")
	wantToken(t, server, endIn(t, -time.Hour))
}
