//go:build !unix

package git

import "os/exec"

func outliveKill(*exec.Cmd) {}
