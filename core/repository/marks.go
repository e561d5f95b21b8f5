package repository

import (
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
)

// take removes the marks of some paths, with the other end of each move, and returns them.
func (m marks) take(has func(path string) bool) marks {
	taken := marks{}
	for path, entry := range m {
		if isMove := entry.Action == revision.Moved; has(path) || isMove && has(entry.From) {
			if taken[path] = entry; isMove && m.has(entry.From) {
				taken[entry.From] = m[entry.From]
			}
		}
	}
	maps.DeleteFunc(m, func(path string, _ mark) bool { return taken.has(path) })
	return taken
}

// scope is a set of paths with all that is below them, ignoring case. The nil scope is
// the whole working tree.
type scope map[string]bool

func scopeOf(paths []string) scope {
	if len(paths) == 0 || slices.Contains(paths, "") {
		return nil
	}
	s := scope{}
	for _, path := range paths {
		s[revision.FoldName(path)] = true
	}
	return s
}

func (s scope) has(path string) bool {
	if s == nil {
		return true
	}
	for path = revision.FoldName(path); path != "" && !s[path]; {
		path = workdir.Parent(path)
	}
	return path != ""
}

// replace puts newer marks in place of those in a scope. It keeps each move and copy
// that they still bear out.
func (m marks) replace(within scope, newer marks) {
	for path, old := range m {
		now, changed := newer[path]
		if stays := changed && now.Action != revision.Deleted && !now.IsDir && old.From != ""; stays && now.From == "" {
			newer[path] = old
		} else if !changed && within.has(path) {
			delete(m, path)
		}
	}
	maps.Copy(m, newer)
	// A move whose source is back in place is an addition.
	for path, entry := range m {
		if _, gone := m[entry.From]; entry.Action == revision.Moved && !gone && !sameFold(path, entry.From) {
			m[path] = mark{Action: revision.Added}
		}
	}
}

func sameFold(a, b string) bool { return revision.FoldName(a) == revision.FoldName(b) }

// sources returns the paths that only stand for where a file was moved from.
func (m marks) sources() map[string]bool {
	sources := map[string]bool{}
	for _, entry := range m {
		if entry.Action == revision.Moved && m[entry.From].Action == revision.Deleted {
			sources[entry.From] = true
		}
	}
	return sources
}

func (m marks) has(path string) bool {
	_, has := m[path]
	return has
}

func (m marks) hasDeletion() bool {
	for _, entry := range m {
		if entry.Action == revision.Deleted {
			return true
		}
	}
	return false
}
