package bridge

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/lorebridge/lorebridge/core/disk"
)

// The kinds of cache that hold the content of files. In their folders, the file NAME.lock is
// held by whoever uses the directory NAME, or one that adds a dot and more to that.
const (
	sourceCache = "sources"
	MirrorCache = "mirrors"
)

// cacheRoot is among the temporary files if the user has no cache directory.
func cacheRoot() string {
	cache, err := disk.CacheDir()
	if err != nil {
		return filepath.Join(os.TempDir(), fmt.Sprintf("lorebridge-%d", os.Getuid()))
	}
	return cache
}

// CacheFolder makes the folder for one kind of cache.
func CacheFolder(kind string) (string, error) {
	dir := filepath.Join(cacheRoot(), kind)
	return dir, os.MkdirAll(dir, 0o700)
}

// PurgeCaches removes all content of files from this user's caches: the copies of Git
// repositories that were read by URL, and what killed commands left. A copy does not know which
// Lore repositories it went to, so all go. It waits for the commands that are using one.
func PurgeCaches(ctx context.Context) error {
	err := errors.Join(disk.SweepScratch(cacheRoot()), disk.SweepScratch(os.TempDir()))
	for _, kind := range []string{MirrorCache, sourceCache} {
		folder := filepath.Join(cacheRoot(), kind)
		entries, _ := os.ReadDir(folder)
		for _, entry := range entries {
			if entry.IsDir() {
				err = errors.Join(err, purge(ctx, folder, entry.Name()))
			}
		}
	}
	return err
}

func purge(ctx context.Context, folder, name string) error {
	owner, _, _ := strings.Cut(name, ".")
	unlock, err := disk.Lock(ctx, filepath.Join(folder, owner+".lock"))
	if err != nil {
		return err
	}
	defer unlock()
	// A copy that was being made has its final name by now.
	return errors.Join(os.RemoveAll(filepath.Join(folder, name)), os.RemoveAll(filepath.Join(folder, owner)))
}
