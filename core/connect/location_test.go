package connect_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func TestPathsAreReadAsGitReadsThem(t *testing.T) {
	top := expect.Value(filepath.EvalSymlinks(t.TempDir()))(t)
	expect.OK(t, os.MkdirAll(filepath.Join(top, "deep", "inner"), 0o777))
	if os.Symlink(filepath.Join("deep", "inner"), filepath.Join(top, "link")) != nil {
		t.Skip("no symbolic links here")
	}
	t.Chdir(top)
	t.Setenv("HOME", filepath.Join(top, "home"))
	for location, want := range map[string]string{"lore::~/game": "home/game", "link/../game": "deep/game", "./a:b": "a:b", "~game": "~game"} {
		expect.Equal(t, location, expect.Value(connect.Absolute(location))(t), filepath.Join(top, want))
	}
	for _, location := range []string{"host:path", "user@host:game.lore", "localhost:41337/game", "file://"} {
		expect.Is(t, expect.Err(connect.Absolute(location)), connect.ErrLocation)
	}
}
