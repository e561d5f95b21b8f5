//go:build !linux

package workdir

import (
	"io/fs"
	"os"
)

// Names lists a directory, in no particular order.
func (d *Dir) Names(path string) ([]string, error) {
	dir, err := os.Open(d.Abs(path))
	if err != nil {
		return nil, err
	}
	defer func() { _ = dir.Close() }()
	return dir.Readdirnames(0)
}

// statAll is StatBelow for some files of one directory.
func (d *Dir) statAll(_ string, files []*File) error { return d.statEach(files) }

// settledDirectories trusts no directory's times here.
func (*Dir) settledDirectories() func(fs.FileInfo) bool {
	return func(fs.FileInfo) bool { return false }
}
