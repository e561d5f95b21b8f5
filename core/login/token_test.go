package login

import (
	"strings"
	"testing"
	"time"
)

func TestSavedTokenIsOnlyForItsServer(t *testing.T) {
	isolate(t)
	token := unsigned(`{"root_domains": ["example"]}`)
	check(t, Save(t.Context(), "kit.example:41337", Credential{Token: token}))
	check(t, Save(t.Context(), "[::1]:1", Credential{Token: "six"}))
	for server, want := range map[string]string{
		"kit.example:41337": token, "KIT.example": token, "[0:0::1]:1": "six",
		"kit.example:443": "", "a.kit.example": "", "example": "", "\u212ait.example": "", "::1": "", "localhost:1": "",
	} {
		wantToken(t, server, want)
	}
}

func TestEnvironmentComesFirst(t *testing.T) {
	isolate(t)
	check(t, Save(t.Context(), server, Credential{Token: "saved"}))
	for _, name := range []string{"LORE_IDENTITY_TOKEN", "LORE_ACCESS_TOKEN", "LORE_TOKEN"} {
		t.Setenv(name, name+"\n")
		wantToken(t, server, name)
	}
	t.Setenv("LORE_TOKEN", "Bearer hunter2")
	_, err := Token(t.Context(), server)
	if wantError(t, err, "LORE_TOKEN"); strings.Contains(err.Error(), "hunter2") {
		t.Errorf("the error quotes the token: %v", err)
	}
}

func TestEnvironmentTokenKeepsToItsDomains(t *testing.T) {
	isolate(t)
	for _, c := range []struct {
		domains, server string
		sent            bool
	}{
		{`["lore.example"]`, "lore.example:1", true},
		{`["other", ".Lore.Example"]`, "eu.lore.example", true},
		{`"lore.example"`, "LORE.example.", true},
		{`["::1"]`, "[::1]:1", true},
		{`null`, "any.example", true},
		{`["lore.example"]`, "folklore.example", false},
		{`["lore.example"]`, "lore.example.org", false},
		{`["lore.example"]`, "example", false},
		{`["0.0.1"]`, "127.0.0.1", false},
		{`[""]`, "lore.example.", false},
		{`[]`, "lore.example", false},
		{`7`, "lore.example", false},
	} {
		token, want := unsigned(`{"sub": 1, "root_domains": `+c.domains+`}`), "saved"
		check(t, Save(t.Context(), c.server, Credential{Token: want}))
		if t.Setenv("LORE_TOKEN", token); c.sent {
			want = token
		}
		wantToken(t, c.server, want)
	}
}

func TestExpiredTokenThatCannotBeRenewedIsLeftToTheServer(t *testing.T) {
	isolate(t)
	token := unsigned(`{"exp": 1}`)
	check(t, Save(t.Context(), server, Credential{Token: token}))
	wantToken(t, server, token)
}

func TestInspect(t *testing.T) {
	for claims, want := range map[string]Identity{
		`{"sub": "7", "iss": "i", "name": "A B", "preferred_username": "ab", "exp": 60.5}`: {"7", "ab", "i", time.Unix(60, 0).UTC()},
		`{"sub": "7", "exp": "soon"}`: {User: "7", Name: "7"},
		`{"exp": 1e30}`:               {Expires: time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC)},
	} {
		if got, err := Inspect(unsigned(claims)); got != want || err != nil {
			t.Errorf("%s: got %v and %v", claims, got, err)
		}
	}
	for _, token := range []string{"", "opaque", "a.!.c", unsigned("[]"), unsigned("null")} {
		_, err := Inspect(token)
		wantError(t, err, "JWT")
	}
}
