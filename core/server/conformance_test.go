package server_test

import (
	"crypto/rand"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/remotetest"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/fixtures/epic"
)

func newLocations(scheme, address string) func(*testing.T) string {
	return func(*testing.T) string { return scheme + "://" + address + "/" + rand.Text() }
}

func TestConformance(t *testing.T) {
	servertest.EachWay(t, func(t *testing.T, way servertest.Way) {
		s := servertest.Start(t, server.Config{NoBulk: !way.Bulk})
		remotetest.Run(t, remotetest.Backend{NewLocation: newLocations(way.Scheme, s.Address()), Atomic: way.Bulk, Validates: way.Bulk, EnforcesLocks: true})
	})
}

func TestConformanceWithEpicServer(t *testing.T) {
	t.Parallel()
	if !epic.HasServer() {
		t.Skip("needs " + epic.ServerVariable)
	}
	s := expect.Value(epic.StartServer(t.TempDir()))(t)
	t.Cleanup(s.Stop)
	for _, scheme := range []string{"lore", "grpc"} {
		t.Run(scheme, func(t *testing.T) {
			remotetest.Run(t, remotetest.Backend{NewLocation: newLocations(scheme, s.Address)})
		})
	}
}
