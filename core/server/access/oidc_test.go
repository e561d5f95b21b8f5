package access

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/lorebridge/lorebridge/fixtures/oidctest"
)

type changes = map[string]any

func (s *site) withProvider(config OIDCConfig) (*oidctest.Provider, *provider) {
	idp := oidctest.Start(s)
	config.Issuer, config.ClientID = idp.Issuer, oidctest.ClientID
	ctx, cancel := context.WithCancel(s.Context())
	defer cancel() // Later fetches must not depend on it.
	a, err := OIDC(ctx, s.server, config)
	s.check(err)
	return idp, a.(*provider)
}

// awaitKeys waits for a fetch in the background, and starts none.
func (p *provider) awaitKeys() {
	_, _, _ = p.keys.fetching.Do("", func() (any, error) { return nil, nil })
}

func TestProviderNamesTheUserAndAccountsGiveTheRights(t *testing.T) {
	s := newSite(t, "alice", "ci")
	idp, a := s.withProvider(OIDCConfig{})
	alice := idp.Token("alice", nil)
	stranger := idp.Token("stranger", changes{"preferred_username": "alice", "name": "alice", "email": "alice"})
	s.grant("alice", "game", Write)
	s.accepted(a, alice, "alice", Write)
	s.accepted(a, stranger, "stranger", None)
	s.grant(Everyone, "*", Read)
	s.accepted(a, stranger, "stranger", Read)
	s.check(s.admin.RemoveUser(t.Context(), "alice"))
	s.accepted(a, alice, "alice", Read)

	own, described := s.issue("ci", TokenOptions{})
	s.accepted(a, own, "ci", Read)
	s.check(s.admin.RevokeToken(t.Context(), described.ID))
	s.refused(a, own, "revoked")
	s.refused(Tokens(s.server), alice, "not issued by this server")
	if _, err := a.Authenticate(t.Context(), ""); !errors.Is(err, ErrNoToken) {
		t.Errorf("no token gave %v", err)
	}
}

func TestProviderTokensAreChecked(t *testing.T) {
	s := newSite(t)
	idp, a := s.withProvider(OIDCConfig{})
	s.accepted(a, idp.Token("alice", changes{"aud": []string{"other", oidctest.ClientID}}), "alice", None)
	for reason, cases := range map[string][]changes{
		"audience":             {{"aud": "other"}},
		"not issued by http":   {{"iss": "https://other.example"}},
		"not issued by this":   {{"iss": ownIssuer}},
		"expired":              {{"exp": time.Now().Add(-time.Hour).Unix()}},
		"not valid yet":        {{"nbf": time.Now().Add(time.Hour).Unix()}},
		"lacks":                {{"exp": nil}, {"aud": nil}, {"iss": nil}},
		`claim "sub" is missi`: {{"sub": nil}, {"sub": Everyone}, {"sub": anonymous}, {"sub": "a\nb"}},
	} {
		for _, change := range cases {
			s.refused(a, idp.Token("alice", change), reason)
		}
	}
	s.refused(a, "opaque", "not a whole JWT")
	s.refused(a, oidctest.Start(t).Token("alice", changes{"iss": idp.Issuer}), "not issued by")
	alice, bob := strings.Split(idp.Token("alice", nil), "."), strings.Split(idp.Token("bob", nil), ".")
	s.refused(a, alice[0]+"."+alice[1]+"."+bob[2], "not issued by")
	_, claims := s.open(idp.Token("alice", nil))
	unsigned, err := jwt.NewWithClaims(jwt.SigningMethodNone, claims).SignedString(jwt.UnsafeAllowNoneSignatureType)
	s.check(err)
	s.refused(a, unsigned, "not issued by")
}

func TestAudienceReplacesTheClientID(t *testing.T) {
	s := newSite(t)
	idp, a := s.withProvider(OIDCConfig{Audience: "api"})
	s.accepted(a, idp.Token("alice", changes{"aud": "api"}), "alice", None)
	s.refused(a, idp.Token("alice", nil), `audience does not include "api"`)
}

func TestEmailMustBeVerified(t *testing.T) {
	s := newSite(t)
	idp, a := s.withProvider(OIDCConfig{UserClaim: "email"})
	for _, flag := range []any{true, "true"} {
		s.accepted(a, idp.Token("alice", changes{"email_verified": flag}), "alice@example.com", None)
	}
	for _, flag := range []any{false, "false", nil, []any{true}} {
		s.refused(a, idp.Token("alice", changes{"email_verified": flag}), "not verified")
	}
	s.refused(a, idp.Token("alice@example.com", changes{"email": nil}), `claim "email"`)
	if !slices.Contains(a.config.Scopes, "email") {
		t.Errorf("clients would ask for %v", a.config.Scopes)
	}
}

func TestRememberedTokenStillExpires(t *testing.T) {
	s := newSite(t)
	idp, a := s.withProvider(OIDCConfig{})
	token := idp.Token("alice", changes{"exp": s.server.now().Unix() + 5})
	s.accepted(a, token, "alice", None)
	s.advance(5*time.Second + clockSkew)
	s.refused(a, token, "expired")
}

func TestNewKeysAreFetchedButNotOften(t *testing.T) {
	s := newSite(t)
	idp, a := s.withProvider(OIDCConfig{})
	s.advance(keyPause)
	idp.RotateKey()
	s.accepted(a, idp.Token("alice", nil), "alice", None)
	other := oidctest.Start(t)
	for range 5 {
		other.RotateKey()
		s.refused(a, other.Token("alice", nil), "not issued by")
	}
	if got := idp.Requests(oidctest.KeysPath); got != 2 {
		t.Errorf("the keys were fetched %d times", got)
	}
}

func TestWithdrawnKeyStopsWorking(t *testing.T) {
	s := newSite(t)
	idp, a := s.withProvider(OIDCConfig{})
	token := idp.Token("alice", nil)
	idp.RotateKey()
	s.advance(keyLife)
	s.accepted(a, token, "alice", None)
	a.awaitKeys()
	s.advance(rememberFor)
	s.refused(a, token, "not issued by")
}

func TestKnownKeysOutlastAnOutage(t *testing.T) {
	s := newSite(t)
	idp, a := s.withProvider(OIDCConfig{})
	old := idp.Token("alice", nil)
	idp.RotateKey()
	fresh := idp.Token("bob", nil)
	idp.Set(func(s *oidctest.Settings) { s.Down = true })
	s.advance(keyLife)
	if _, err := a.Authenticate(t.Context(), fresh); err == nil || errors.Is(err, ErrBadToken) {
		t.Errorf("got %v, want a failure of the server", err)
	}
	s.accepted(a, old, "alice", None)
	a.awaitKeys()
	idp.Set(func(s *oidctest.Settings) { s.Down = false })
	s.advance(keyPause)
	s.accepted(a, fresh, "bob", None)
}

func TestWrongSettingIsNamed(t *testing.T) {
	type settings = oidctest.Settings
	for _, c := range []struct {
		field, text string
		spoil       func(*OIDCConfig, *settings)
	}{
		{"Issuer", "required", func(c *OIDCConfig, _ *settings) { c.Issuer = "" }},
		{"Issuer", "https", func(c *OIDCConfig, _ *settings) { c.Issuer = strings.TrimPrefix(c.Issuer, "http://") }},
		{"Issuer", "404", func(c *OIDCConfig, _ *settings) { c.Issuer += "/realm" }},
		{"Issuer", "calls itself", func(c *OIDCConfig, _ *settings) { c.Issuer += "/" }},
		{"Issuer", "503", func(_ *OIDCConfig, s *settings) { s.Down = true }},
		{"Issuer", "no jwks_uri", func(_ *OIDCConfig, s *settings) { s.Discovery = changes{"jwks_uri": nil} }},
		{"Issuer", "https", func(_ *OIDCConfig, s *settings) { s.Discovery = changes{"jwks_uri": "keys"} }},
		{"Issuer", "no public signing key", func(c *OIDCConfig, s *settings) {
			s.Discovery = changes{"jwks_uri": c.Issuer + oidctest.DiscoveryPath}
		}},
		{"ClientID", "required", func(c *OIDCConfig, _ *settings) { c.ClientID, c.Audience = "", "api" }},
		{"UserClaim", "does not name a user", func(c *OIDCConfig, _ *settings) { c.UserClaim = "iss" }},
		{"Scopes", "single scope", func(c *OIDCConfig, _ *settings) { c.Scopes = []string{"openid email"} }},
	} {
		idp := oidctest.Start(t)
		config := OIDCConfig{Issuer: idp.Issuer, ClientID: oidctest.ClientID}
		idp.Set(func(s *settings) { c.spoil(&config, s) })
		a, err := OIDC(t.Context(), OpenAccounts(t.TempDir()), config)
		if wrong, ok := errors.AsType[*ConfigError](err); a != nil || !ok || wrong.Field != c.field || !strings.Contains(err.Error(), c.text) {
			t.Errorf("got %v, want an error about %s with %q", err, c.field, c.text)
		}
	}
}
