package workdir

import (
	"os"
	"path/filepath"
	"runtime"
)

// Probe reports whether the file system of a directory has symbolic links, and an
// executable bit.
func Probe(dir string) (symlinks, executables bool) {
	path := filepath.Join(dir, "probe")
	_ = os.Remove(path)
	symlinks = os.Symlink("target", path) == nil
	_ = os.Remove(path)
	defer func() { _ = os.Remove(path) }()
	hasBit := func(mode os.FileMode) bool {
		_ = os.Chmod(path, mode)
		info, err := os.Stat(path)
		return err == nil && info.Mode()&0o100 != 0
	}
	return symlinks, runtime.GOOS != "windows" && os.WriteFile(path, nil, 0o666) == nil && hasBit(0o755) && !hasBit(0o644)
}
