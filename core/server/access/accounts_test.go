package access

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestHighestMatchingGrantWins(t *testing.T) {
	s := newSite(t, "alice", "bob", "carol")
	s.check(s.admin.AddUser(t.Context(), "root", true))
	s.grant("alice", "game", Write)
	s.grant("alice", "team/*", Write)
	s.grant("alice", "team/secret", Read)
	s.grant("alice", "team/art/*", Admin)
	s.grant("alice", "public/wiki", Write)
	s.grant("bob", "*", Read)
	s.grant(Everyone, "public/*", Read)
	for _, c := range []struct {
		user, repository string
		want             Level
	}{
		{"alice", "game", Write}, {"alice", "Game", None}, {"alice", "game2", None}, {"alice", "game/sub", None},
		{"alice", "team/a", Write}, {"alice", "team/a/b", Write}, {"alice", "team", None}, {"alice", "teams/a", None},
		{"alice", "x/team/a", None}, {"alice", "team/secret", Write}, {"alice", "team/art/x", Admin},
		{"alice", "public/wiki", Write}, {"alice", "public/news", Read}, {"alice", "", None},
		{"bob", "any/thing", Read}, {"carol", "game", None}, {"carol", "public/wiki", Read},
		{"stranger", "public/wiki", Read}, {"stranger", "game", None}, {"root", "any/thing", Admin},
	} {
		user, err := s.server.Rights(t.Context(), c.user)
		if s.check(err); user.Level(c.repository) != c.want {
			t.Errorf("%s has %v in %q, want %v", c.user, user.Level(c.repository), c.repository, c.want)
		}
	}
	if got := (User{}).Level("game"); got != None {
		t.Errorf("the zero User has %v", got)
	}
}

func TestRefusedRequestsChangeNothing(t *testing.T) {
	s, ctx := newSite(t, "alice"), t.Context()
	s.grant("alice", "team/*", Read)
	secret, _ := s.issue("alice", TokenOptions{})
	before, a := s.content(), s.admin
	issue := func(user string, options TokenOptions) error {
		_, _, err := a.IssueToken(ctx, user, options)
		return err
	}
	_, listErr := a.Tokens(ctx, "bob")
	refusals := map[error][]error{
		ErrUserExists: {a.AddUser(ctx, "alice", true)},
		ErrUnknownUser: {
			a.RemoveUser(ctx, "Alice"), a.SetAdmin(ctx, Everyone, true), a.Grant(ctx, "bob", "game", Read),
			a.Revoke(ctx, "bob", "game"), issue("bob", TokenOptions{}), issue(Everyone, TokenOptions{}), listErr,
		},
		ErrUnknownGrant: {a.Revoke(ctx, "alice", "team/game"), a.Revoke(ctx, Everyone, "team/*")},
		ErrUnknownToken: {a.RevokeToken(ctx, "0123456789abcdef")},
		ErrInvalid: {
			a.Grant(ctx, "alice", "game", None), a.Grant(ctx, "alice", "game", Admin+1), a.RevokeToken(ctx, secret),
			issue("alice", TokenOptions{Life: -time.Hour}), issue("alice", TokenOptions{Life: time.Millisecond}),
			issue("alice", TokenOptions{Label: "a\nb"}), new(Level).UnmarshalText([]byte("none")),
		},
	}
	for _, name := range []string{"", "*", "<unknown>", "a b", "a\tb", "a\u200bb", "\xff", strings.Repeat("a", 256)} {
		refusals[ErrInvalid] = append(refusals[ErrInvalid], a.AddUser(ctx, name, false))
	}
	for _, pattern := range []string{"", "team*", "*/game", "/*", "team/", "a/*/*", "lore://host/game", strings.Repeat("ab", 16)} {
		refusals[ErrInvalid] = append(refusals[ErrInvalid], a.Grant(ctx, "alice", pattern, Read))
	}
	for _, host := range []string{"", "host:41337", "lore://host", "*.example.com"} {
		refusals[ErrInvalid] = append(refusals[ErrInvalid], issue("alice", TokenOptions{Hosts: []string{host}}))
	}
	for want, errs := range refusals {
		for i, err := range errs {
			if !errors.Is(err, want) || strings.Contains(err.Error(), secret) {
				t.Errorf("case %d of %q: got %v", i, want, err)
			}
		}
	}
	if after := s.content(); after != before {
		t.Errorf("the accounts became\n%s", after)
	}
}

func (s *site) content() string {
	content, err := os.ReadFile(filepath.Join(s.dir, "accounts"))
	s.check(err)
	return string(content)
}

func TestTokensAreNotStoredAndExpiredOnesArePruned(t *testing.T) {
	s := newSite(t, "alice", "bob")
	secret, short := s.issue("alice", TokenOptions{Life: time.Hour})
	_, long := s.issue("bob", TokenOptions{Label: "laptop"})
	if content := s.content(); strings.Contains(content, strings.Split(secret, ".")[2]) || !strings.Contains(content, short.ID) {
		t.Fatalf("the accounts are\n%s", content)
	}
	wantListed := func(user string, want ...Token) {
		t.Helper()
		got, err := s.server.Tokens(t.Context(), user)
		if s.check(err); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
	wantListed("", short, long)
	wantListed("bob", long)
	s.advance(time.Hour)
	wantListed("", long)
	if s.grant("bob", "game", Read); strings.Contains(s.content(), short.ID) {
		t.Error("the expired token is still stored")
	}
}

// What version 1 wrote must be understood for ever.
func TestFormatOne(t *testing.T) {
	s := newSite(t)
	s.check(os.WriteFile(filepath.Join(s.dir, "accounts"), []byte(`lorebridge accounts 1
{
  "key": {"id": "00000000000000aa", "secret": "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY="},
  "users": {"auth0|7": {"grants": {"game": "write"}}, "root": {"admin": true}},
  "everyone": {"*": "read"},
  "tokens": {"00000000000000bb": {"id": "00000000000000bb", "user": "auth0|7", "label": "ci", "hosts": ["a.example"],
    "created": "2026-01-01T00:00:00Z", "expires": "2200-01-01T00:00:00Z"}}
}`), 0o600))
	token := Token{
		ID: "00000000000000bb", User: "auth0|7", Label: "ci", Hosts: []string{"a.example"},
		Created: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), Expires: time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC),
	}
	secret, err := signingKey{"00000000000000aa", []byte("0123456789abcdef0123456789abcdef")}.sign(token)
	s.check(err)
	s.accepted(Tokens(s.server), secret, "auth0|7", Write)

	users, usersErr := s.server.Users(t.Context())
	grants, grantsErr := s.server.Grants(t.Context())
	tokens, tokensErr := s.server.Tokens(t.Context(), "")
	s.check(errors.Join(usersErr, grantsErr, tokensErr))
	if len(users) != 2 || users[0].Admin || !users[1].Admin || !reflect.DeepEqual(tokens, []Token{token}) ||
		!reflect.DeepEqual(grants, []Grant{{Everyone, "*", Read}, {"auth0|7", "game", Write}}) {
		t.Errorf("got %v, %v and %v", users, grants, tokens)
	}
}
