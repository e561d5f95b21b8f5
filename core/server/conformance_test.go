package server_test

import (
	"crypto/rand"
	"os"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/remotetest"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/fixtures/epic"
)

func TestMain(m *testing.M) { os.Exit(servertest.Main(m)) }

func newLocations(scheme, address string) func(*testing.T) string {
	return func(*testing.T) string { return scheme + "://" + address + "/" + rand.Text() }
}

func TestConformance(t *testing.T) {
	for _, way := range []struct {
		name, scheme string
		bulk         bool
	}{{"bulk", "lore", true}, {"QUIC", "lore", false}, {"gRPC", "grpc", false}} {
		t.Run(way.name, func(t *testing.T) {
			t.Parallel()
			s := servertest.Start(t, server.Config{NoBulk: !way.bulk})
			remotetest.Run(t, remotetest.Backend{NewLocation: newLocations(way.scheme, s.Address()), Atomic: way.bulk, Validates: way.bulk})
		})
	}
}

func TestConformanceWithEpicServer(t *testing.T) {
	if !epic.HasServer() {
		t.Skip("needs " + epic.ServerVariable)
	}
	s := expect.Value(epic.StartServer(t.TempDir()))(t)
	t.Cleanup(s.Stop)
	for _, scheme := range []string{"lore", "grpc"} {
		t.Run(scheme, func(t *testing.T) { remotetest.Run(t, remotetest.Backend{NewLocation: newLocations(scheme, s.Address)}) })
	}
}
