package login

import (
	"encoding/base64"
	"strings"
	"testing"
)

const server = "lore.example:41337"

// isolate gives the test an empty store and environment, and returns the directory.
func isolate(t *testing.T) string {
	for _, name := range []string{
		"LORE_TOKEN", "LORE_ACCESS_TOKEN", "LORE_IDENTITY_TOKEN", "LORE_CA_FILE", "LORE_CLIENT_SECRET", "LORE_GLOBAL_PATH",
	} {
		t.Setenv(name, "")
	}
	dir := t.TempDir()
	t.Setenv("LORE_AUTH_PATH", dir)
	return dir
}

func check(t *testing.T, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	if t.Helper(); err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want an error with %q", err, text)
	}
}

func wantToken(t *testing.T, server, want string) {
	t.Helper()
	if got, err := Token(t.Context(), server); got != want || err != nil {
		t.Errorf("%s: got %q and %v, want %q", server, got, err, want)
	}
}

func unsigned(claims string) string {
	return "e30." + base64.RawURLEncoding.EncodeToString([]byte(claims)) + ".c2ln"
}
