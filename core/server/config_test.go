package server_test

import (
	"cmp"
	"errors"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/fixtures/oidctest"
)

// holding returns a new directory with one file.
func holding(t *testing.T, name, content string) string {
	dir := t.TempDir()
	expect.OK(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
	expect.OK(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	return dir
}

func TestWrongSettingNamesItself(t *testing.T) {
	t.Parallel()
	running, provider, down := servertest.Start(t, server.Config{}), oidctest.Start(t), oidctest.Start(t)
	down.Set(func(s *oidctest.Settings) { s.Down = true })
	udp := expect.Value(net.ListenPacket("udp", "127.0.0.1:0"))(t)
	defer func() { _ = udp.Close() }()
	cert, key := ownCertificate(running)
	garbage, absent, data := filepath.Join(holding(t, "file", "garbage"), "file"), filepath.Join(t.TempDir(), "absent"), t.TempDir()
	oidc := func(config access.OIDCConfig) server.Config {
		return server.Config{Auth: server.AuthOIDC, OIDC: config}
	}

	for name, configs := range map[string][]server.Config{
		"data": {
			{Data: garbage}, {Data: running.Config.Data}, {Data: holding(t, "packs/other", "")}, {Data: holding(t, "accounts", "garbage")},
			{Data: holding(t, "link.key", "short")}, {Data: holding(t, "lore-server", "Lorebridge server, format 2\n")},
			{Data: holding(t, "tls/authority.pem", "garbage")},
		},
		"listen":         {{Listen: "127.0.0.1"}, {Listen: running.Address()}, {Listen: udp.LocalAddr().String()}},
		"http":           {{HTTP: "127.0.0.1:99999"}, {HTTP: running.HTTPAddress()}},
		"auth":           {{Auth: "Token"}, {OIDC: access.OIDCConfig{Issuer: provider.Issuer}}, {Auth: server.AuthNone, OIDC: access.OIDCConfig{ClientID: "lore"}}},
		"oidc-issuer":    {oidc(access.OIDCConfig{ClientID: "lore"}), oidc(access.OIDCConfig{Issuer: down.Issuer, ClientID: "lore"})},
		"oidc-client-id": {oidc(access.OIDCConfig{Issuer: provider.Issuer})},
		"locks":          {{Locks: "global"}},
		"host":           {{Hosts: []string{"lore.example:443"}}},
		"tls-cert":       {{KeyFile: key}, {CertFile: absent, KeyFile: key}, {CertFile: garbage, KeyFile: key}, {CertFile: key, KeyFile: cert}},
		"tls-key":        {{CertFile: cert}, {CertFile: cert, KeyFile: absent}, {CertFile: cert, KeyFile: garbage}, {CertFile: running.AuthorityFile(), KeyFile: key}},
		"check-hook":     {{CheckHooks: []string{absent}}, {CheckHooks: []string{""}}, {CheckHooks: []string{garbage}}},
		"notify-hook":    {{NotifyHooks: []string{"ftp://127.0.0.1/hook"}}, {NotifyHooks: []string{"http://"}}},
		"hook-timeout":   {{HookTimeout: -1}},
		"max-requests":   {{MaxRequests: -1}},
	} {
		for i, config := range configs {
			config.Data, config.Listen, config.HTTP = cmp.Or(config.Data, data), cmp.Or(config.Listen, "127.0.0.1:0"), cmp.Or(config.HTTP, "127.0.0.1:0")
			s, err := server.Start(t.Context(), config)
			if wrong, ok := errors.AsType[*server.SettingError](err); !ok || wrong.Name != name {
				t.Errorf("%s, case %d: got error %v", name, i, err)
			}
			if err == nil {
				expect.OK(t, s.Shutdown(t.Context()))
			}
		}
	}
	says(t, expect.Err(server.Start(t.Context(), server.Config{})), "setting data")
	// None of the failures kept the directory.
	servertest.Start(t, server.Config{Data: data})
}
