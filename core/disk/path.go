package disk

import (
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// Abs is filepath.Abs, but takes ".." as the system does: after a symlink, the one
// that led to the current directory included, it is the parent of the link's target.
func Abs(path string) (string, error) {
	names := strings.Split(path, "/")
	if runtime.GOOS == "windows" || !slices.Contains(names, "..") {
		return filepath.Abs(path)
	}
	dir := "/"
	if !filepath.IsAbs(path) {
		var err error
		if dir, err = os.Getwd(); err != nil {
			return "", err
		}
	}
	for _, name := range names {
		if name == ".." {
			if target, err := filepath.EvalSymlinks(dir); err == nil {
				dir = target
			}
		}
		dir = filepath.Join(dir, name)
	}
	return dir, nil
}
