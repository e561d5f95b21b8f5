package filter

import (
	"bytes"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"github.com/lorebridge/lorebridge/core/textfile"
)

const gitIgnoreFile = ".gitignore"

// gitTree is a working tree whose .gitignore files apply.
type gitTree struct {
	files
	// parsed maps a file's path to a function that returns its rules, so that each
	// is read, and its problems are reported, once.
	parsed sync.Map
}

// gitDir is a directory of a gitTree; path is empty at the top.
type gitDir struct {
	tree  *gitTree
	path  string
	depth int64
	scope *scope
}

func (d *gitDir) enter(name string) *gitDir {
	return (&gitDir{d.tree, path.Join(d.path, name), d.depth + 1, d.scope.enter(name)}).load()
}

// load adds the directory's own rules.
func (d *gitDir) load() *gitDir {
	file := path.Join(d.path, gitIgnoreFile)
	rules, known := d.tree.parsed.Load(file)
	if !known {
		if _, err := os.Lstat(filepath.Join(d.tree.root, file)); isAbsent(err) {
			return d
		}
		rules, _ = d.tree.parsed.LoadOrStore(file, sync.OnceValue(func() []*step { return d.tree.parse(file, d.depth) }))
	}
	d.scope = d.scope.with(rules.(func() []*step)())
	return d
}

func (t *gitTree) parse(file string, depth int64) (rules []*step) {
	for dir := path.Dir(file); dir != "."; dir = path.Dir(dir) {
		if info, err := os.Lstat(filepath.Join(t.root, dir)); err != nil || !info.IsDir() {
			return nil
		}
	}
	data, _, err := t.read(file)
	if err != nil {
		t.report(Problem{File: file, Reason: err.Error()})
	}
	for i, line := range gitLines(data) {
		if line = trimSpaces(line); line == "" || line[0] == '#' {
			continue
		}
		r := &rule{order: depth<<32 | int64(i+1)} // A deeper file overrides those above it.
		line, r.includes = strings.CutPrefix(line, "!")
		line, r.dirOnly = strings.CutSuffix(line, "/")
		if first, err := compile(strings.TrimPrefix(line, "/"), strings.Contains(line, "/"), r); err != nil {
			t.report(Problem{file, i + 1, err.Error()})
		} else {
			rules = append(rules, first)
		}
	}
	return rules
}

// gitLines splits as Git does, for which a lone CR is part of a name, as in macOS's
// "Icon\r". Files that mean nothing to Git, in UTF-16 or with only CR, are decoded.
func gitLines(data []byte) []string {
	if bytes.IndexByte(data, 0) >= 0 || bytes.IndexByte(data, '\n') < 0 {
		return textfile.Lines(data)
	}
	lines := strings.Split(strings.TrimPrefix(string(data), "\uFEFF"), "\n")
	for i, line := range lines {
		lines[i] = strings.TrimSuffix(line, "\r")
	}
	return lines
}

// trimSpaces drops the spaces at the end of a line that are not escaped.
func trimSpaces(line string) string {
	trimmed := strings.TrimRight(line, " ")
	if backslashes := len(trimmed) - len(strings.TrimRight(trimmed, `\`)); backslashes%2 == 1 && trimmed != line {
		return trimmed + " "
	}
	return trimmed
}
