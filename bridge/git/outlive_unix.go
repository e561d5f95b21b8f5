//go:build unix

package git

import (
	"os/exec"
	"syscall"
)

// outliveKill keeps a command out of reach of a signal to this process's group.
func outliveKill(command *exec.Cmd) { command.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }
