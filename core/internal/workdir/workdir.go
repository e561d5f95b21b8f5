// Package workdir reads the files of a working tree, and compares them with those of a
// revision. Paths are slash-separated, from the top. No symbolic link is ever followed.
package workdir

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/lorebridge/lorebridge/core/internal/statcache"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Reading this many bytes, with each file counted as at least fileCost, is dearer than
// loading the stat cache of a large tree.
const (
	worthCaching = 8 << 20
	fileCost     = 32 << 10
)

// Dir is a working tree for the length of one command. It is safe for concurrent use.
type Dir struct {
	Root  string
	Stats *statcache.Cache
	// Store has the lists of large files, by which they are compared without their content.
	Store storage.Immutable
	// Chunking says how a large file is cut, and Remote has the lists that Store lacks. Both may be nil.
	Chunking func(ctx context.Context, path string) storage.Chunking
	Remote   storage.Immutable
	// Without Symlinks, a link is a plain file that holds its target. Without
	// Executables, the disk's mode says nothing.
	Symlinks, Executables bool
	Limits
	// Reads counts the files that were compared by content, and Recalls those that the stat cache answered for.
	Reads, Recalls atomic.Int64

	// realDirs holds the paths that were found to be directories all the way.
	realDirs sync.Map
	compared atomic.Int64
}

// Abs returns the system's name for a path.
func (d *Dir) Abs(path string) string {
	if path == "" {
		return d.Root
	}
	return strings.TrimSuffix(d.Root, string(filepath.Separator)) + string(filepath.Separator) + filepath.FromSlash(path)
}

// Forget must be called once directories may have been removed or replaced.
func (d *Dir) Forget() { d.realDirs.Clear() }

// File is what is on disk at a path.
type File struct {
	Path string
	// Info is nil if there is nothing.
	Info fs.FileInfo
	// Blocker is the path above it that is no directory, if there is one.
	Blocker string
}

// Exists reports whether there is anything at the path.
func (f File) Exists() bool { return f.Info != nil }

// IsDir reports whether there is a directory.
func (f File) IsDir() bool { return f.Exists() && f.Info.IsDir() }

// IsSymlink reports whether there is a symbolic link.
func (f File) IsSymlink() bool { return f.Exists() && f.Info.Mode()&fs.ModeSymlink != 0 }

// IsFile reports whether there is something with content: a plain file or a symbolic link.
func (f File) IsFile() bool { return f.IsSymlink() || f.Exists() && f.Info.Mode().IsRegular() }

// unusedModes are bits that not every way of looking reports.
const unusedModes = fs.ModeSetuid | fs.ModeSetgid | fs.ModeSticky

// IsAsBefore reports whether two looks at a path found the same.
func (f File) IsAsBefore(before File) bool {
	if !f.Exists() || !before.Exists() {
		return f.Exists() == before.Exists()
	}
	return f.Info.Size() == before.Info.Size() && f.Info.ModTime().Equal(before.Info.ModTime()) &&
		f.Info.Mode()&^unusedModes == before.Info.Mode()&^unusedModes
}

// Stat looks at a path. There is nothing at one that leads through a symbolic link.
func (d *Dir) Stat(path string) (File, error) {
	if parent := Parent(path); parent != "" {
		if _, isReal := d.realDirs.Load(parent); !isReal {
			above, err := d.Stat(parent)
			if above.Exists() && !above.IsDir() {
				above.Blocker = parent
			}
			if !above.IsDir() {
				return File{Path: path, Blocker: above.Blocker}, err
			}
			d.realDirs.Store(parent, nil)
		}
	}
	return d.StatBelow(path)
}

// StatBelow is Stat for a path whose directory is known to be one.
func (d *Dir) StatBelow(path string) (File, error) {
	info, err := os.Lstat(d.Abs(path))
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ENAMETOOLONG) {
		return File{Path: path}, nil
	} else if err != nil {
		return File{Path: path}, err
	}
	return File{Path: path, Info: info}, nil
}

func (d *Dir) statEach(files []*File) (err error) {
	for i := 0; i < len(files) && err == nil; i++ {
		*files[i], err = d.StatBelow(files[i].Path)
	}
	return err
}

// StatAll is Stat, in parallel, for files that have only their paths. It is quickest if
// those of one directory come together. A failure in one directory holds up no other.
func (d *Dir) StatAll(ctx context.Context, files []*File) error {
	var runs [][]*File
	for start, i := 0, 1; start < len(files); i++ {
		if i == len(files) || i-start == scanBatch || Parent(files[i].Path) != Parent(files[start].Path) {
			runs, start = append(runs, files[start:i]), i
		}
	}
	failures := make([]error, len(runs))
	err := InParallel(ctx, len(runs), d.Width(), func(_ context.Context, i int) error {
		failures[i] = d.statRun(runs[i][0], runs[i][1:])
		return nil
	})
	return cmp.Or(err, cmp.Or(failures...))
}

func (d *Dir) statRun(first *File, rest []*File) (err error) {
	if *first, err = d.Stat(first.Path); err != nil || len(rest) == 0 {
		return err
	}
	if _, isReal := d.realDirs.Load(Parent(first.Path)); isReal || Parent(first.Path) == "" {
		return d.statAll(Parent(first.Path), rest)
	}
	for _, f := range rest {
		f.Blocker = first.Blocker
	}
	return nil
}

// unpolled spares four system calls for each file that is opened, with which Go would find
// out that it cannot be polled.
const unpolled = syscall.O_NONBLOCK

func (d *Dir) open(path string) (*os.File, error) {
	file, err := os.OpenFile(d.Abs(path), os.O_RDONLY|unpolled, 0)
	if errors.Is(err, syscall.EAGAIN) {
		return os.Open(d.Abs(path)) // A file server has a lease on it, for which this waits.
	}
	return file, err
}

// Read calls use with the content of a file, which for a symbolic link is its target. Since
// it waits for room within the Limits, use must not read or write another file.
func (d *Dir) Read(ctx context.Context, f File, use func(io.Reader) error) error {
	if f.IsSymlink() {
		target, err := os.Readlink(d.Abs(f.Path))
		if err != nil {
			return err
		}
		return use(strings.NewReader(filepath.ToSlash(target)))
	}
	release, err := d.admit(ctx, f.Info.Size())
	if err != nil {
		return err
	}
	defer release()
	source, err := d.open(f.Path)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	return use(&sizedReader{source, f.Info.Size()})
}

// sizedReader takes a short read for the end if it stops where the file was seen to end.
type sizedReader struct {
	file *os.File
	left int64
}

func (r *sizedReader) Read(p []byte) (int, error) {
	n, err := r.file.Read(p)
	if r.left -= int64(n); r.left == 0 && n < len(p) && err == nil {
		err = io.EOF
	}
	return n, err
}

// Kind returns the kind that a file has, given the entry that it replaces, if any.
func (d *Dir) Kind(f File, was revision.Entry) revision.FileKind {
	before := revision.KindOf(was.Address.Context)
	switch {
	case f.IsSymlink():
		return revision.Symlink
	case was.Type != revision.File || before == revision.Symlink && d.Symlinks && (!f.IsFile() || !d.standsForLink(f, was)):
		return revision.PlainFile
	default:
		return before
	}
}

// Mode returns the mode that a file has, in the same way.
func (d *Dir) Mode(f File, was revision.Entry) uint16 {
	switch {
	case !d.Executables || d.Kind(f, was) == revision.Symlink:
		return was.Mode
	case f.Info.Mode()&0o100 != 0:
		return was.Mode | revision.ModeExecutable
	default:
		return was.Mode &^ revision.ModeExecutable
	}
}

// Matches reports whether a file has the kind, mode and content of an entry.
func (d *Dir) Matches(ctx context.Context, f File, entry revision.Entry) (bool, error) {
	if !f.IsFile() || d.Mode(f, entry) != entry.Mode {
		return false, nil
	}
	return d.Holds(ctx, f, entry)
}

// Holds is Matches without regard to the mode.
func (d *Dir) Holds(ctx context.Context, f File, entry revision.Entry) (bool, error) {
	switch {
	case !f.IsFile() || entry.Type != revision.File || d.Kind(f, entry) != revision.KindOf(entry.Address.Context):
		return false, nil
	case !f.IsSymlink() && (uint64(f.Info.Size()) != entry.Size || entry.Size == 0):
		return uint64(f.Info.Size()) == entry.Size, nil
	}
	useCache := d.Stats.IsLoaded() || d.compared.Add(max(f.Info.Size(), fileCost)) > worthCaching
	if useCache && d.Stats.Holds(f.Path, f.Info, entry.Address.Hash) {
		d.Recalls.Add(1)
		return true, nil
	}
	d.Reads.Add(1)
	same, err := d.compare(ctx, f, entry)
	if same && useCache {
		d.Remember(f, entry.Address.Hash)
	}
	return same, err
}

// Remember notes the content that was read from a file, unless it has changed since
// its status was taken.
func (d *Dir) Remember(f File, content storage.Hash) {
	if !statcache.CannotRecur(f.Info) {
		if now, _ := d.StatBelow(f.Path); !now.IsAsBefore(f) {
			return
		}
	}
	d.Stats.Add(f.Path, f.Info, content)
}
