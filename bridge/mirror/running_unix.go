//go:build unix

package mirror

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"syscall"
)

// isRunning reports whether a process of this machine may still do anything.
func isRunning(pid int) bool {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	isZombie := bytes.Contains(status, []byte("\nState:\tZ"))
	return pid > 0 && !isZombie && !errors.Is(syscall.Kill(pid, 0), syscall.ESRCH)
}
