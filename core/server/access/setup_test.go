package access

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// site is a data directory as the server and a separate command see it, on a clock
// that the test can advance.
type site struct {
	testing.TB
	dir           string
	server, admin *Accounts
	ahead         atomic.Int64
}

func newSite(t testing.TB, users ...string) *site {
	s := &site{TB: t, dir: t.TempDir()}
	s.server, s.admin = OpenAccounts(s.dir), OpenAccounts(s.dir)
	start := time.Now()
	s.server.now = func() time.Time { return start.Add(time.Duration(s.ahead.Load())) }
	s.admin.now = s.server.now
	for _, name := range users {
		s.check(s.admin.AddUser(t.Context(), name, false))
	}
	return s
}

func (s *site) advance(d time.Duration) { s.ahead.Add(int64(d)) }

func (s *site) check(err error) {
	if s.Helper(); err != nil {
		s.Fatal(err)
	}
}

func (s *site) grant(user, repository string, level Level) {
	s.Helper()
	s.check(s.admin.Grant(s.Context(), user, repository, level))
}

func (s *site) issue(user string, options TokenOptions) (string, Token) {
	s.Helper()
	secret, token, err := s.admin.IssueToken(s.Context(), user, options)
	s.check(err)
	return secret, token
}

// accepted wants a token to be a user's, with a level in the repository "game".
func (s *site) accepted(a Authenticator, token, name string, level Level) {
	s.Helper()
	user, err := a.Authenticate(s.Context(), token)
	if s.check(err); user.Name != name || user.Level("game") != level {
		s.Fatalf("got %s with %v, want %s with %v", user.Name, user.Level("game"), name, level)
	}
}

func (s *site) refused(a Authenticator, token, reason string) {
	s.Helper()
	user, err := a.Authenticate(s.Context(), token)
	if !errors.Is(err, ErrBadToken) || !strings.Contains(err.Error(), reason) || user.Name != "" {
		s.Fatalf("got %q and %v, want a refusal with %q", user.Name, err, reason)
	}
	for part := range strings.SplitSeq(token, ".") {
		if len(part) > 8 && strings.Contains(err.Error(), part) {
			s.Fatalf("the error quotes the token: %v", err)
		}
	}
}
