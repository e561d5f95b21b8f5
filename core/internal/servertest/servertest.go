// Package servertest runs a server within a test's own process.
package servertest

import (
	"cmp"
	"context"
	"io/fs"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/server"
)

// Main is the body of a TestMain. It keeps the tests from the user's logins and caches.
func Main(m *testing.M) int {
	home, err := os.MkdirTemp("", "lorebridge-home-")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(home) }()
	for _, name := range []string{"LORE_TOKEN", "LORE_ACCESS_TOKEN", "LORE_IDENTITY_TOKEN", "LORE_CA_FILE", "LORE_GRPC_PORT"} {
		_ = os.Unsetenv(name)
	}
	for _, name := range []string{"LORE_AUTH_PATH", "XDG_CACHE_HOME"} {
		_ = os.Setenv(name, home)
	}
	return m.Run()
}

// Server is a server that ends with the test, if not before.
type Server struct {
	*server.Server
	// Config has what Start filled in.
	Config server.Config
	Stop   func()
}

// Start runs a server. Unless config says otherwise it has a new directory, free ports
// on loopback and no sign-in.
func Start(t testing.TB, config server.Config) *Server {
	t.Helper()
	const anyPort = "127.0.0.1:0"
	config.Listen, config.HTTP, config.Auth = cmp.Or(config.Listen, anyPort), cmp.Or(config.HTTP, anyPort), cmp.Or(config.Auth, server.AuthNone)
	if config.Data == "" {
		config.Data = t.TempDir()
	}
	running := expect.Value(server.Start(t.Context(), config))(t)
	stop := sync.OnceFunc(func() { expect.OK(t, running.Shutdown(context.Background())) })
	t.Cleanup(stop)
	return &Server{running, config, stop}
}

// URL returns the location of a repository.
func (s *Server) URL(scheme, name string) string { return scheme + "://" + s.Address() + "/" + name }

// Restart stops the server, and starts another with its settings, directory and port.
func (s *Server) Restart(t testing.TB) *Server {
	t.Helper()
	s.Stop()
	config := s.Config
	config.Listen = s.Address()
	return Start(t, config)
}

// Clone starts a server on what a kill would leave of this one's directory. What this
// one acknowledges meanwhile may be left out.
func (s *Server) Clone(t testing.TB) *Server {
	t.Helper()
	config := s.Config
	config.Data, config.Listen = t.TempDir(), ""
	expect.OK(t, os.CopyFS(config.Data, withoutSockets{os.DirFS(s.Config.Data)}))
	return Start(t, config)
}

type withoutSockets struct{ fs.FS }

func (w withoutSockets) ReadDir(name string) ([]fs.DirEntry, error) {
	entries, err := fs.ReadDir(w.FS, name)
	return slices.DeleteFunc(entries, func(entry fs.DirEntry) bool { return entry.Type() == fs.ModeSocket }), err
}

// Way is how fragments travel between our client and a server.
type Way struct {
	Name, Scheme string
	Bulk         bool
}

// Ways lists them all.
var Ways = []Way{{"bulk", "lore", true}, {"QUIC", "lore", false}, {"gRPC", "grpc", false}}

// EachWay runs a test for each of the ways, in parallel.
func EachWay(t *testing.T, test func(*testing.T, Way)) {
	t.Parallel()
	for _, way := range Ways {
		t.Run(way.Name, func(t *testing.T) {
			t.Parallel()
			test(t, way)
		})
	}
}
