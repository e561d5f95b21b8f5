package disk

import (
	"os"

	"golang.org/x/sys/unix"
)

// StartWriteback sets the disk to work on a part of a file, so that a later sync has
// less to wait for. It promises nothing, and that sync reports any failure.
func StartWriteback(file *os.File, offset, length int64) {
	_ = unix.SyncFileRange(int(file.Fd()), offset, length, unix.SYNC_FILE_RANGE_WRITE)
}
