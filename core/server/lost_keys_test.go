package server_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/servertest"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestServerThatLostItsKeysDoesNotStartEmpty(t *testing.T) {
	s := servertest.Start(t, server.Config{})
	expect.OK(t, expect.Value(connect.Create(t.Context(), s.URL("lore", "game"), remote.NewRepository{}))(t).Close())
	s.Stop()
	expect.OK(t, os.RemoveAll(filepath.Join(s.Config.Data, "keys")))
	expect.Is(t, expect.Err(server.Start(t.Context(), s.Config)), storage.ErrCorrupt)
}
