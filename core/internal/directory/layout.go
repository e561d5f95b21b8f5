package directory

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/marker"
	"github.com/lorebridge/lorebridge/core/remote"
)

var format = marker.Marker{File: "lore-repository", What: "repository", Version: 1}

var stores = []string{"keys", "packs"}

func checkMarker(dir string) error {
	err := format.Check(dir)
	if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
		return err
	}
	if names, _ := contents(dir); slices.Equal(names, stores) {
		return format.Damaged(dir)
	}
	return fmt.Errorf("%w at %s", remote.ErrNoRepository, dir)
}

// contents lists a directory, less what an unused one may hold.
func contents(dir string) (names []string, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if name := entry.Name(); !strings.HasPrefix(name, disk.TempPrefix) && name != "lost+found" {
			names = append(names, name)
		}
	}
	return names, err
}

// claim marks a directory as ours, unless it holds something else.
func claim(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("cannot create a repository at %s: %w", dir, err)
	}
	names, err := contents(dir)
	switch {
	case err != nil:
		return err
	case len(names) > 0 && checkMarker(dir) == nil:
		return nil // Another process is creating it too.
	case len(names) > 0:
		return fmt.Errorf("%s is not empty and not a Lore repository; choose a new or empty directory", dir)
	}
	err = format.Write(dir)
	for _, store := range stores {
		if err == nil {
			err = os.MkdirAll(filepath.Join(dir, store), 0o777)
		}
	}
	if err != nil {
		return err
	}
	return errors.Join(disk.SyncDir(dir), disk.SyncDir(filepath.Join(dir, "..")))
}
