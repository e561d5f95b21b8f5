package statcache

import (
	"io/fs"
	"syscall"
)

// identity returns the time at which a file's status last changed, which no program can
// set back, and its inode.
func identity(info fs.FileInfo) (changed int64, inode uint64) {
	if status, ok := info.Sys().(*syscall.Stat_t); ok {
		return status.Ctim.Nano(), status.Ino
	}
	return 0, 0
}
