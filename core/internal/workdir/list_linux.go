package workdir

import (
	"errors"
	"io/fs"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// A scan is mostly system calls. These make no others than it needs, and look a name up in
// its directory rather than from the top.

func retry(call func() error) (err error) {
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = call()
	}
	return err
}

func (d *Dir) openDirectory(path string, flag int) (fd int, err error) {
	err = retry(func() (err error) {
		fd, err = unix.Open(d.Abs(path), flag|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
		return err
	})
	if err != nil {
		return fd, &fs.PathError{Op: "open", Path: d.Abs(path), Err: err}
	}
	return fd, nil
}

// Names lists a directory, in no particular order.
func (d *Dir) Names(path string) (names []string, err error) {
	fd, err := d.openDirectory(path, unix.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer func() { _ = unix.Close(fd) }()
	var buffer [8 << 10]byte
	for n := 1; n > 0; _, _, names = unix.ParseDirent(buffer[:n], -1, names) {
		err = retry(func() (err error) {
			n, err = unix.ReadDirent(fd, buffer[:])
			return err
		})
		if err != nil {
			return nil, &fs.PathError{Op: "list", Path: d.Abs(path), Err: err}
		}
	}
	return names, nil
}

// statAll is StatBelow for some files of one directory.
func (d *Dir) statAll(dir string, files []*File) error {
	fd, err := d.openDirectory(dir, unix.O_PATH)
	if err != nil {
		return d.statEach(files)
	}
	defer func() { _ = unix.Close(fd) }()
	found := make([]status, len(files))
	for i, f := range files {
		var raw unix.Stat_t
		if unix.Fstatat(fd, Base(f.Path), &raw, unix.AT_SYMLINK_NOFOLLOW) == nil {
			found[i] = status{Base(f.Path), raw.Mode, raw.Size, raw.Mtim.Nano(), raw.Ctim.Nano(), raw.Ino, raw.Dev}
			f.Info = &found[i]
		} else if *f, err = d.StatBelow(f.Path); err != nil {
			return err
		}
	}
	return nil
}

// settleTime is longer than a tick of the clock of any file system that is trusted.
var settleTime = 2 * time.Second

// settledDirectories returns a test for a directory that has not changed lately, on a local file
// system that is known to give it a new time whenever it does.
func (d *Dir) settledDirectories() func(fs.FileInfo) bool {
	var (
		system unix.Statfs_t
		top    unix.Stat_t
	)
	trusted := []uint32{unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.TMPFS_MAGIC}
	isTrusted := unix.Statfs(d.Root, &system) == nil && unix.Stat(d.Root, &top) == nil && slices.Contains(trusted, uint32(system.Type))
	before := time.Now().Add(-settleTime).UnixNano()
	return func(info fs.FileInfo) bool {
		s, isOwn := info.(*status)
		return isTrusted && isOwn && s.device == top.Dev && s.changed < before
	}
}

// status implements fs.FileInfo and statcache.Identified.
type status struct {
	name                    string
	mode                    uint32
	size, modified, changed int64
	inode, device           uint64
}

func (s *status) Name() string                            { return s.name }
func (s *status) Size() int64                             { return s.size }
func (s *status) ModTime() time.Time                      { return time.Unix(0, s.modified) }
func (s *status) IsDir() bool                             { return s.mode&unix.S_IFMT == unix.S_IFDIR }
func (s *status) Sys() any                                { return nil }
func (s *status) Identity() (changed int64, inode uint64) { return s.changed, s.inode }

// Mode calls every special file irregular.
func (s *status) Mode() fs.FileMode {
	mode := fs.FileMode(s.mode).Perm()
	switch s.mode & unix.S_IFMT {
	case unix.S_IFREG:
		return mode
	case unix.S_IFDIR:
		return mode | fs.ModeDir
	case unix.S_IFLNK:
		return mode | fs.ModeSymlink
	}
	return mode | fs.ModeIrregular
}
