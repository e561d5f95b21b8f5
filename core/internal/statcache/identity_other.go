//go:build !linux && !darwin

package statcache

import "io/fs"

// identity has nothing to add to the size and the time of the last write.
func identity(fs.FileInfo) (changed int64, inode uint64) { return 0, 0 }
