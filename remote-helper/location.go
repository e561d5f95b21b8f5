package remotehelper

import (
	"context"
	"os"
	"path/filepath"
	"strings"

	"github.com/lorebridge/lorebridge/core/connect"
)

// anchorLocation makes a relative location absolute in the settings of a new clone,
// as Git does for its own paths. Otherwise the clone's next fetch would look for it
// in another place.
func (s *session) anchorLocation(ctx context.Context) error {
	absolute, err := connect.Absolute(s.Location)
	if err != nil || s.local == nil || filepath.IsAbs(s.Location) || strings.Contains(s.Location, "://") {
		return err
	}
	// Git says that it is cloning only if there is something to fetch. But other
	// commands run inside the repository, or in one that has refs.
	if isCurrentDirectory(s.local.Dir) || filepath.Base(s.local.Dir) == ".git" && isCurrentDirectory(filepath.Dir(s.local.Dir)) {
		return nil
	}
	key := "remote." + s.Remote + ".url"
	if url, _ := s.local.Config(ctx, key); url != "lore::"+s.Location {
		return nil
	}
	if refs, _ := s.local.Refs(ctx); len(refs) > 0 {
		return nil
	}
	return s.local.SetConfig(ctx, key, "lore::"+absolute)
}

func isCurrentDirectory(path string) bool {
	here, _ := os.Stat(".")
	there, _ := os.Stat(path)
	return os.SameFile(here, there)
}
