package git

import (
	"os"

	"golang.org/x/sys/unix"
)

// widenPipe lets Git run further ahead of its reader, which saves switches
// between the two. If the system refuses, the pipe works as it is.
func widenPipe(pipe *os.File) { _, _ = unix.FcntlInt(pipe.Fd(), unix.F_SETPIPE_SZ, 1<<20) }
