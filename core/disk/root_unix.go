//go:build unix

package disk

import (
	"fmt"
	"os"
	"syscall"
)

// RefuseRoot fails if root is about to write among the files of a path's owner, who could then not use them.
func RefuseRoot(path string) error {
	if info, err := os.Stat(path); err == nil && os.Geteuid() == 0 {
		if owner, ok := info.Sys().(*syscall.Stat_t); ok && owner.Uid != 0 {
			return fmt.Errorf("%s belongs to user %d, who could not use what root writes there; run this with `sudo -u '#%[2]d'`", path, owner.Uid)
		}
	}
	return nil
}
