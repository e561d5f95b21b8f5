package access

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

func TestChangesApplyToTheNextCheck(t *testing.T) {
	s, ctx := newSite(t, "alice"), t.Context()
	a := Tokens(s.server)
	token, described := s.issue("alice", TokenOptions{})
	other, _ := s.issue("alice", TokenOptions{})
	s.accepted(a, token, "alice", None)
	for _, level := range []Level{Write, Admin, Write, Read} {
		s.grant("alice", "game", level)
		s.accepted(a, token, "alice", level)
	}
	s.check(s.admin.SetAdmin(ctx, "alice", true))
	s.accepted(a, token, "alice", Admin)
	s.check(s.admin.SetAdmin(ctx, "alice", false))
	s.accepted(a, token, "alice", Read)
	s.check(s.admin.Revoke(ctx, "alice", "game"))
	s.accepted(a, token, "alice", None)
	s.check(s.admin.RevokeToken(ctx, described.ID))
	s.refused(a, token, "revoked")
	s.accepted(a, other, "alice", None)
}

func TestNameAddedAgainStartsAfresh(t *testing.T) {
	s := newSite(t, "alice", "bob")
	a := Tokens(s.server)
	s.grant("alice", "game", Write)
	old, _ := s.issue("alice", TokenOptions{})
	bob, _ := s.issue("bob", TokenOptions{})
	s.check(s.admin.RemoveUser(t.Context(), "alice"))
	s.refused(a, old, "unknown user")
	s.check(s.admin.AddUser(t.Context(), "alice", false))
	s.refused(a, old, "revoked")
	fresh, _ := s.issue("alice", TokenOptions{})
	s.accepted(a, fresh, "alice", None)
	s.accepted(a, bob, "bob", None)
}

func TestTokenLastsNinetyDays(t *testing.T) {
	s := newSite(t, "alice")
	token, _ := s.issue("alice", TokenOptions{})
	s.advance(90*24*time.Hour - time.Second)
	s.accepted(Tokens(s.server), token, "alice", None)
	s.advance(time.Second)
	s.refused(Tokens(s.server), token, "expired")
}

func (s *site) open(token string) (header map[string]any, claims jwt.MapClaims) {
	claims = jwt.MapClaims{}
	parsed, _, err := jwt.NewParser().ParseUnverified(token, claims)
	s.check(err)
	return parsed.Header, claims
}

func TestTokenHasWhatEpicsClientRequires(t *testing.T) {
	s := newSite(t, "alice")
	token, described := s.issue("alice", TokenOptions{Life: time.Hour, Hosts: []string{"Lore.Example", "::1"}})
	header, claims := s.open(token)
	hosts, now := []any{"lore.example", "::1"}, float64(s.admin.now().Unix())
	want := jwt.MapClaims{
		"iss": "urn:lorebridge:server", "sub": "alice", "name": "alice", "preferred_username": "alice", "jti": described.ID,
		"aud": hosts, "root_domains": hosts, "iat": now, "exp": now + 3600, "env": "lorebridge", "idp": "lorebridge",
	}
	if id, _ := header["kid"].(string); id == "" || !reflect.DeepEqual(claims, want) {
		t.Errorf("got %v and %v", header, claims)
	}
	token, _ = s.issue("alice", TokenOptions{})
	if _, claims = s.open(token); claims["aud"] == nil || claims["root_domains"] != nil {
		t.Errorf("a token for any host has %v", claims)
	}
}

func TestOnlyOurOwnSignatureCounts(t *testing.T) {
	s := newSite(t, "alice", "bob")
	a := Tokens(s.server)
	token, _ := s.issue("alice", TokenOptions{})
	d, err := s.server.store.Load(t.Context())
	s.check(err)
	resign := func(method jwt.SigningMethod, key any, id string, changes map[string]any) string {
		_, claims := s.open(token)
		for name, value := range changes {
			if claims[name] = value; value == nil {
				delete(claims, name)
			}
		}
		unsigned := jwt.NewWithClaims(method, claims)
		unsigned.Header["kid"] = id
		signed, err := unsigned.SignedString(key)
		s.check(err)
		return signed
	}
	hs256, key := jwt.SigningMethodHS256, d.Key
	s.accepted(a, resign(hs256, key.Secret, key.ID, nil), "alice", None)

	const foreign = "not issued by this server"
	elsewhere, _ := newSite(t, "alice").issue("alice", TokenOptions{})
	s.refused(a, elsewhere, foreign)
	s.refused(a, resign(hs256, []byte("a guess"), key.ID, nil), foreign)
	s.refused(a, resign(jwt.SigningMethodHS512, key.Secret, key.ID, nil), foreign)
	s.refused(a, resign(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, key.ID, nil), foreign)
	s.refused(a, resign(hs256, key.Secret, key.ID, map[string]any{"iss": "other"}), foreign)
	s.refused(a, resign(hs256, key.Secret, key.ID, map[string]any{"exp": nil}), "lacks")
	s.refused(a, resign(hs256, key.Secret, key.ID, map[string]any{"sub": "bob"}), "revoked")
	s.refused(a, token[:len(token)/2], "not a whole JWT")
	s.refused(a, strings.Repeat("a", maxTokenLength+1), "too long")

	// A server that has issued nothing has no key, which is not the empty key.
	s.refused(Tokens(newSite(t, "alice").server), resign(hs256, []byte{}, "", nil), foreign)

	if _, err := a.Authenticate(t.Context(), ""); !errors.Is(err, ErrNoToken) {
		t.Errorf("no token gave %v", err)
	}
}

func TestDamagedAccountsAdmitNobody(t *testing.T) {
	s := newSite(t, "alice")
	a := Tokens(s.server)
	token, _ := s.issue("alice", TokenOptions{})
	s.accepted(a, token, "alice", None)
	s.check(os.Truncate(filepath.Join(s.dir, "accounts"), 40))
	if user, err := a.Authenticate(t.Context(), token); err == nil || errors.Is(err, ErrBadToken) || user.Name != "" {
		t.Errorf("got %v and %v, want a failure of the server", user, err)
	}
}

func TestOpenIgnoresTokens(t *testing.T) {
	for _, token := range []string{"", "nonsense"} {
		newSite(t).accepted(Open(), token, "<unknown>", Admin)
	}
}

func BenchmarkAuthenticate(b *testing.B) {
	s := newSite(b, "alice")
	own, _ := s.issue("alice", TokenOptions{})
	idp, both := s.withProvider(OIDCConfig{})
	for name, c := range map[string]struct {
		Authenticator
		token string
	}{"own": {Tokens(s.server), own}, "provider": {both, idp.Token("alice", nil)}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := c.Authenticate(b.Context(), c.token); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
