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
	defer s.setUpLFS(ctx)
	absolute, err := connect.Absolute(s.Location)
	if err != nil || s.local == nil || filepath.IsAbs(s.Location) || strings.Contains(s.Location, "://") || !s.isClone() {
		return err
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

// isClone reports whether Git runs outside the local repository, as it does to clone. Git says that
// it is cloning only if there is something to fetch.
func (s *session) isClone() bool {
	return !isCurrentDirectory(s.local.Dir) && (filepath.Base(s.local.Dir) != ".git" || !isCurrentDirectory(filepath.Dir(s.local.Dir)))
}

func isCurrentDirectory(path string) bool {
	here, _ := os.Stat(".")
	there, _ := os.Stat(path)
	return os.SameFile(here, there)
}
