//go:build !linux

package disk

import "os"

// StartWriteback does nothing here.
func StartWriteback(*os.File, int64, int64) {}
