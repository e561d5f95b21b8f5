package workdir

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/lorebridge/lorebridge/core/revision"
)

// tempSuffix is one that is never staged.
const tempSuffix = ".~loretemp"

// Apply puts a prepared plan into effect as far as it can, and returns an error for each
// path at which it could not. Links are made last, so nothing is written through one.
func (w Writer) Apply(p *Plan) (failures []error) {
	defer func() { _ = os.RemoveAll(w.Temp) }()
	defer w.Forget()
	each := func(steps []*step, do func(*step) error) {
		for _, s := range steps {
			if s.action == leave {
				continue
			}
			if err := do(s); err != nil {
				s.action, failures = leave, append(failures, &fs.PathError{Op: "update", Path: s.Path, Err: bare(err)})
			}
		}
	}
	// Children come before their directory.
	changing := p.doing(remove, write, makeDir)
	slices.Reverse(changing)
	w.Forget()
	each(changing, w.clear)
	w.Forget()
	each(p.doing(makeDir), func(s *step) error { return w.makeDirs(s.Path) })
	files, links := w.splitLinks(p.doing(write))
	each(files, w.install)
	each(p.doing(chmod), w.chmod)
	each(links, func(s *step) error {
		w.Forget()
		return w.install(s)
	})
	return failures
}

// bare drops the system's name for a path from an error.
func bare(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	if failure, ok := errors.AsType[*os.LinkError](err); ok {
		return failure.Err
	}
	return err
}

var (
	errEditedMeanwhile = errors.New("it was changed while the command ran")
	errHoldsRepository = errors.New("the directory that is there holds another repository")
)

// clear removes what must go from a path, unless a rename can replace it.
func (w Writer) clear(s *step) error {
	if s.inWay != "" {
		if blocker, _ := w.Stat(s.inWay); blocker.Exists() && !blocker.IsDir() {
			return os.Remove(w.Abs(s.inWay))
		}
	}
	now, err := w.Stat(s.Path)
	switch {
	case !now.Exists() || now.IsDir() && s.action == makeDir:
		return err
	case now.IsDir() && s.action == write:
		// The check found only directories in it, unless it is to be swept.
		return removeTree(w.Abs(s.Path), s.sweep)
	case now.IsDir():
		_ = os.Remove(w.Abs(s.Path)) // It stays if it holds untracked files.
		return nil
	case !s.force && !now.IsAsBefore(s.File):
		return errEditedMeanwhile
	case s.action == write:
		return nil
	default:
		return os.Remove(w.Abs(s.Path))
	}
}

// removeTree fails on a directory that holds another repository, and leaves that whole.
func removeTree(dir string, withFiles bool) error {
	entries, _ := os.ReadDir(dir)
	if slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return IsControl(entry.Name()) }) {
		return errHoldsRepository
	}
	for _, entry := range entries {
		var err error
		if name := filepath.Join(dir, entry.Name()); entry.IsDir() {
			err = removeTree(name, withFiles)
		} else if withFiles {
			err = os.Remove(name)
		}
		if err != nil {
			return err
		}
	}
	return os.Remove(dir)
}

// makeDirs makes sure that a path is a directory, and that no link leads to it.
func (w Writer) makeDirs(path string) error {
	if _, isReal := w.realDirs.Load(path); isReal || path == "" {
		return nil
	}
	if err := w.makeDirs(Parent(path)); err != nil {
		return err
	}
	if err := os.Mkdir(w.Abs(path), 0o777); err != nil {
		if there, _ := w.StatBelow(path); there.Exists() && !there.IsDir() {
			return fmt.Errorf("%s is in the way", path)
		} else if !there.Exists() {
			return err
		}
	}
	w.realDirs.Store(path, nil)
	return nil
}

func (w Writer) install(s *step) error {
	if err := w.makeDirs(Parent(s.Path)); err != nil {
		return err
	}
	err := os.Rename(s.temp, w.Abs(s.Path))
	if errors.Is(err, syscall.EXDEV) {
		err = moveAcross(s.temp, w.Abs(s.Path))
	}
	if err == nil {
		w.noteWritten(s)
	}
	return err
}

// moveAcross replaces a file on another file system, in one step as far as readers can tell.
func moveAcross(from, to string) (err error) {
	beside := to + tempSuffix
	_ = os.Remove(beside)
	if target, isNoLink := os.Readlink(from); isNoLink == nil {
		err = os.Symlink(target, beside)
	} else {
		err = copyFile(from, beside)
	}
	if err != nil {
		return err
	}
	return os.Rename(beside, to)
}

func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	info, err := source.Stat()
	if err != nil {
		return err
	}
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode())
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}

// chmod gives the right to execute to whoever may read.
func (w Writer) chmod(s *step) error {
	now, err := w.Stat(s.Path)
	if !now.IsFile() || now.IsSymlink() {
		return cmp.Or(err, errEditedMeanwhile)
	}
	mode := now.Info.Mode().Perm() &^ 0o111
	if s.mode&revision.ModeExecutable != 0 {
		mode |= 0o100 | mode&0o444>>2
	}
	return os.Chmod(w.Abs(s.Path), mode)
}
