package login

import (
	"encoding/pem"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"
)

func TestSaveListRemove(t *testing.T) {
	isolate(t)
	dated := unsigned(`{"exp": 2000000000}`)
	check(t, Save(t.Context(), "b.example", Credential{Token: "old"}))
	check(t, Save(t.Context(), "B.example:41337", Credential{Token: "new\n"}))
	check(t, Save(t.Context(), "a.example:1", Credential{Token: dated}))
	want := []Saved{
		{"a.example:1", Credential{Token: dated, Expires: time.Unix(2000000000, 0).UTC()}},
		{"b.example:41337", Credential{Token: "new"}},
	}
	if got, err := List(t.Context()); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v and %v", got, err)
	}
	for _, want := range []bool{true, false} {
		if found, err := Remove(t.Context(), "b.example"); found != want || err != nil {
			t.Errorf("got %v and %v, want %v", found, err, want)
		}
	}
	wantToken(t, "b.example", "")
	wantToken(t, "a.example:1", dated)
}

func TestBadInputIsNotSaved(t *testing.T) {
	isolate(t)
	for _, name := range []string{"", ":1", "lore://host", "host:1/game", "host:65536", "user@host:1"} {
		wantError(t, Save(t.Context(), name, Credential{Token: "t"}), "HOST:PORT")
	}
	for _, token := range []string{"", "Bearer t", "a\nb"} {
		wantError(t, Save(t.Context(), server, Credential{Token: token}), "one word")
	}
}

func TestWhereLoginsAreKept(t *testing.T) {
	auth, global := isolate(t), t.TempDir()
	homes := []string{"HOME", "XDG_CONFIG_HOME", "AppData"}
	for _, name := range homes {
		t.Setenv(name, t.TempDir())
	}
	config, err := os.UserConfigDir()
	check(t, err)
	t.Setenv("LORE_GLOBAL_PATH", global)
	for _, c := range [][2]string{{auth, "LORE_AUTH_PATH"}, {global, "LORE_GLOBAL_PATH"}, {filepath.Join(config, "lorebridge"), "HOME"}} {
		check(t, Save(t.Context(), server, Credential{Token: "t"}))
		check(t, os.Remove(filepath.Join(c[0], "lorebridge-logins")))
		t.Setenv(c[1], "")
	}
	for _, name := range homes {
		t.Setenv(name, "")
	}
	wantToken(t, server, "")
	wantError(t, Save(t.Context(), server, Credential{Token: "t"}), "LORE_AUTH_PATH")
}

// What version 1 wrote must be understood for ever.
func TestFormatOne(t *testing.T) {
	path := filepath.Join(isolate(t), "lorebridge-logins")
	check(t, os.WriteFile(path, []byte(`lorebridge logins 1
{"logins": {"h:1": {"token": "t", "expires": "2026-01-01T00:00:00Z", "refreshToken": "r", "clientCredentials": true,
  "provider": {"issuer": "i", "clientId": "c", "audience": "a", "scopes": ["s"]}}}, "authorities": {"h:1": "ca"}}`), 0o600))
	want := []Saved{{"h:1", Credential{
		Token: "t", Expires: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), RefreshToken: "r", ClientCredentials: true,
		Provider: Provider{Issuer: "i", ClientID: "c", Audience: "a", Scopes: []string{"s"}},
	}}}
	if got, err := List(t.Context()); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v and %v", got, err)
	}
	wantAuthority(t, "h:1", "ca")

	check(t, os.WriteFile(path, []byte("lorebridge logins 2\n{}"), 0o600))
	_, err := Token(t.Context(), server)
	wantError(t, err, "format 2")
}

func wantAuthority(t *testing.T, server, want string) {
	t.Helper()
	if got, err := Authority(server); got != want || err != nil {
		t.Errorf("%s: got %q and %v, want %q", server, got, err, want)
	}
}

func TestAuthority(t *testing.T) {
	t.Chdir(isolate(t))
	site := httptest.NewTLSServer(nil)
	site.Close()
	check(t, os.WriteFile("ca.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: site.Certificate().Raw}), 0o600))
	check(t, os.WriteFile("ca.der", site.Certificate().Raw, 0o600))

	check(t, SaveAuthority(t.Context(), server, "ca.pem"))
	check(t, os.Remove("ca.pem"))
	copied, err := Authority(server)
	check(t, err)
	check(t, SaveAuthority(t.Context(), "h:1", copied))
	wantError(t, SaveAuthority(t.Context(), server, "ca.der"), "no certificate")
	wantError(t, SaveAuthority(t.Context(), server, "missing.pem"), "missing.pem")
	check(t, Save(t.Context(), server, Credential{Token: "t"}))
	_, err = Remove(t.Context(), server)
	check(t, err)
	wantAuthority(t, server, copied)
	wantAuthority(t, "other.example", "")

	t.Setenv("LORE_CA_FILE", "chosen.pem")
	wantAuthority(t, server, "chosen.pem")
	t.Setenv("LORE_CA_FILE", "")
	check(t, SaveAuthority(t.Context(), server, ""))
	wantAuthority(t, server, "")
}
