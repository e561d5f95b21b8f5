package disk

import (
	"os"
	"path/filepath"
)

// CacheDir returns the directory of this user's caches, all of which may be deleted
// at any time.
func CacheDir() (string, error) {
	dir, err := os.UserCacheDir()
	if xdg := os.Getenv("XDG_CACHE_HOME"); filepath.IsAbs(xdg) {
		dir, err = xdg, nil
	}
	return filepath.Join(dir, "lorebridge"), err
}
