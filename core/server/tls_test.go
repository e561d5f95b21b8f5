package server_test

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/remotetest"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
)

func ownCertificate(s *servertest.Server) (certFile, keyFile string) {
	return filepath.Join(s.Config.Data, "tls", "server.pem"), filepath.Join(s.Config.Data, "tls", "server.key")
}

// presented returns the certificate at an address, which must be good for a name.
func presented(t *testing.T, address, authorityFile, name string) []byte {
	t.Helper()
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(expect.Value(os.ReadFile(authorityFile))(t))
	conn := expect.Value(tls.Dial("tcp", address, &tls.Config{RootCAs: roots, ServerName: name, NextProtos: []string{"h2"}}))(t)
	defer func() { _ = conn.Close() }()
	return conn.ConnectionState().PeerCertificates[0].Raw
}

func TestClientTrustsAPrivateAuthority(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		s, ctx := servertest.Start(t, server.Config{TLS: true, NoBulk: !way.Bulk}), t.Context()
		location := s.URL(way.Scheme+"s", "game")
		for _, authority := range []string{"", servertest.Start(t, server.Config{}).AuthorityFile()} {
			expect.Is(t, expect.Err(connect.Options{AuthorityFile: authority}.Open(ctx, location)), remote.ErrUntrusted)
		}
		expect.Is(t, expect.Err(connect.Open(ctx, s.URL(way.Scheme, "game"))), remote.ErrUnreachable)
		r := expect.Value(connect.Options{AuthorityFile: s.AuthorityFile()}.Create(ctx, location, remote.NewRepository{}))(t)
		expect.OK(t, remotetest.Publish(ctx, r, "file"))
		expect.OK(t, r.Close())
	})
}

func TestOwnCertificateLasts(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, server.Config{TLS: true, Hosts: []string{"lore.example", "*.team.example"}})
	authority := filepath.Join(holding(t, "trusted", string(expect.Value(os.ReadFile(s.AuthorityFile()))(t))), "trusted")
	first := presented(t, s.Address(), authority, "lore.example")
	s = s.Restart(t)
	expect.Bytes(t, "after a restart", presented(t, s.Address(), authority, "a.team.example"), first)
	expect.Bytes(t, "on HTTP", presented(t, s.HTTPAddress(), authority, "localhost"), first)
	s.Config.Hosts = []string{"renamed.example"}
	presented(t, s.Restart(t).Address(), authority, "renamed.example")
}

func TestReplacedCertificateIsTakenUp(t *testing.T) {
	t.Parallel()
	old, next := servertest.Start(t, server.Config{}), servertest.Start(t, server.Config{})
	config := server.Config{}
	config.CertFile, config.KeyFile = ownCertificate(old)
	s := servertest.Start(t, config)
	replace := func(path, from string) {
		expect.OK(t, os.Rename(from, path))
		expect.OK(t, os.Chtimes(path, time.Time{}, time.Now().Add(time.Hour)))
	}
	certFile, keyFile := ownCertificate(next)
	replace(config.CertFile, certFile)
	presented(t, s.Address(), old.AuthorityFile(), "localhost") // The key does not fit yet.
	replace(config.KeyFile, keyFile)
	presented(t, s.Address(), next.AuthorityFile(), "localhost")
}
