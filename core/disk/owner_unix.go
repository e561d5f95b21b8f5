//go:build unix

package disk

import (
	"os"
	"path/filepath"
	"syscall"
)

// Adopt gives a file that root has just created to the owner of its directory, if
// it can, so that a command run with sudo does not lock a service out of its data.
func Adopt(file *os.File) {
	if os.Geteuid() != 0 {
		return
	}
	if dir, err := os.Stat(filepath.Dir(file.Name())); err == nil {
		if owner, ok := dir.Sys().(*syscall.Stat_t); ok {
			_ = file.Chown(int(owner.Uid), int(owner.Gid))
		}
	}
}
