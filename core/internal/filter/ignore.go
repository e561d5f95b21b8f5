package filter

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// maxFileSize is the size above which Git, too, passes over a file of rules.
const maxFileSize = 100 << 20

// Ignore returns the top directory of the ignore rules of the working tree at root.
// They are those of .loreignore, else .urcignore, else every directory's .gitignore.
// Besides, .lore/ignore and [IsTemporary] exclude what they match.
//
// A .gitignore is read when Enter first reaches it, so report may be called later, and
// from several goroutines. It may be nil. Problems name files relative to root.
func Ignore(root string, report func(Problem)) (Dir, error) {
	if report == nil {
		report = func(Problem) {}
	}
	tree, top := files{root, report}, Dir{hidesTemporary: true}
	var err error
	if top.private, _, err = tree.loadLore(".lore/ignore"); err != nil {
		return Dir{}, err
	}
	for _, file := range []string{".loreignore", ".urcignore"} {
		var found bool
		if top.shared, found, err = tree.loadLore(file); err != nil {
			return Dir{}, err
		} else if found {
			return top, nil
		}
	}
	top.git = (&gitDir{tree: &gitTree{files: tree}}).load()
	return top, nil
}

// files reads the files of rules in a working tree.
type files struct {
	root   string
	report func(Problem)
}

func (f files) loadLore(file string) (_ *scope, found bool, err error) {
	data, found, err := f.read(file)
	if err != nil {
		return nil, false, fmt.Errorf("read the ignore rules: %w", err)
	}
	rules, problems := parseLore(file, data)
	for _, problem := range problems {
		f.report(problem)
	}
	return newScope(rules), found, nil
}

// read takes only a regular file: a link, which anyone can commit, may lead anywhere.
func (f files) read(file string) (data []byte, found bool, err error) {
	path := filepath.Join(f.root, file)
	switch info, err := os.Lstat(path); {
	case isAbsent(err):
		return nil, false, nil
	case err != nil:
		return nil, false, err
	case !info.Mode().IsRegular():
		f.report(Problem{File: file, Reason: "it is not a regular file, so it is not read"})
		return nil, false, nil
	case info.Size() > maxFileSize:
		f.report(Problem{File: file, Reason: "it is too large, so it is not read"})
		return nil, false, nil
	}
	data, err = os.ReadFile(path)
	return data, err == nil, err
}

func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}
