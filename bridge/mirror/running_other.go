//go:build !unix

package mirror

import "os"

// isRunning reports whether a process of this machine may still do anything.
func isRunning(pid int) bool {
	process, err := os.FindProcess(pid)
	if err == nil {
		_ = process.Release()
	}
	return err == nil || os.IsPermission(err)
}
