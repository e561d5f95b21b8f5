//go:build unix

package jsonfile

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestRootLeavesFilesToTheDirectoryOwner(t *testing.T) {
	const service = 4321
	f := open(t.TempDir())
	check(t, os.Mkdir(filepath.Dir(f.Path), 0o700))
	if err := os.Chown(filepath.Dir(f.Path), service, service); err != nil {
		t.Skip("only root can give files away")
	}
	check(t, f.Update(t.Context(), increment))
	for _, path := range []string{f.Path, f.lockPath()} {
		status, err := os.Stat(path)
		if check(t, err); status.Sys().(*syscall.Stat_t).Uid != service {
			t.Errorf("%s still belongs to root", path)
		}
	}
}
