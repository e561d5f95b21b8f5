package disk

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
)

const (
	scratchPrefix = "lorebridge-"
	scratchLock   = "owner.lock"
)

// NewScratch makes an empty temporary directory. If the process is killed before it calls
// remove, SweepScratch can tell that the directory is of no more use.
func NewScratch(purpose string) (dir string, remove func(), err error) {
	top, err := os.MkdirTemp("", scratchPrefix+purpose+"-")
	if err != nil {
		return "", nil, err
	}
	unlock, err := TryLock(filepath.Join(top, scratchLock))
	if dir = filepath.Join(top, purpose); unlock == nil {
		return "", nil, errors.Join(errors.New("cannot lock "+top), err, os.RemoveAll(top))
	}
	remove = func() {
		unlock()
		_ = os.RemoveAll(top)
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		remove()
		return "", nil, err
	}
	return dir, remove, nil
}

// SweepScratch removes the scratch directories and spools that killed processes left in a directory.
func SweepScratch(parent string) (err error) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), scratchPrefix) {
			continue
		}
		top := filepath.Join(parent, entry.Name())
		// One that has nothing but its lock may be about to be locked.
		files, _ := os.ReadDir(top)
		if _, absent := os.Lstat(filepath.Join(top, scratchLock)); absent != nil || len(files) < 2 {
			continue
		}
		if unlock, _ := TryLock(filepath.Join(top, scratchLock)); unlock != nil {
			unlock()
			err = errors.Join(err, os.RemoveAll(top))
		}
	}
	return err
}
