// Package filter decides which paths a view or the ignore rules leave out.
//
// In Epic's syntax, used by views, .loreignore and .lore/ignore, a line excludes and
// a line after "!" includes again; the last one to match wins, and case is ignored. A
// directory's verdict holds for what is in it until a later line says otherwise. An
// inclusion with a path reopens the excluded directories that lead to it. One that is
// only a name, or starts with "**/", does not, so those need not be walked.
//
// A .gitignore file means what it does to Git with core.ignoreCase off.
//
// Rules are matched one name at a time as a walk descends. The cost for a name is at
// most its length times the size of the rules.
package filter

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/lowercase"
)

// Problem is a line that cannot work, or with Line 0 a file that cannot be read.
// All other rules stay in force.
type Problem struct {
	File   string
	Line   int
	Reason string
}

func (p Problem) String() string {
	if p.Line == 0 {
		return p.File + ": " + p.Reason
	}
	return fmt.Sprintf("%s:%d: %s", p.File, p.Line, p.Reason)
}

// Dir is the rules as they stand in one directory. It is immutable and safe for
// concurrent use. The zero Dir excludes nothing.
type Dir struct {
	// What any of these excludes is excluded. Each may be nil.
	shared, private *scope
	git             *gitDir
	hidesTemporary  bool
	closed          bool
}

// Excludes reports whether an entry of the directory is left out. For a
// subdirectory it means that all below it is too.
func (d Dir) Excludes(name string, isDir bool) bool {
	if d.closed || d.hidesTemporary && IsTemporary(name) || d.git != nil && d.git.scope.excludes(name, isDir) {
		return true
	}
	if d.shared == nil && d.private == nil {
		return false
	}
	name = lowercase.String(name)
	return d.shared.excludes(name, isDir) || d.private.excludes(name, isDir)
}

// Enter returns the rules of a subdirectory. In an excluded one, everything is excluded.
func (d Dir) Enter(name string) Dir {
	if d.Excludes(name, true) {
		return Dir{closed: true}
	}
	if d.shared != nil || d.private != nil {
		lower := lowercase.String(name)
		d.shared, d.private = d.shared.enter(lower), d.private.enter(lower)
	}
	if d.git != nil {
		d.git = d.git.enter(name)
	}
	return d
}

// ExcludesPath is Excludes for a slash-separated path below the directory. The empty
// path is the directory itself.
func (d Dir) ExcludesPath(path string, isDir bool) bool {
	for !d.closed && path != "" {
		name, rest, _ := strings.Cut(path, "/")
		if rest == "" {
			return d.Excludes(name, isDir)
		}
		d, path = d.Enter(name), rest
	}
	return d.closed
}

// View returns the top directory of the view in data. File names it in problems.
func View(file string, data []byte) (Dir, []Problem) {
	rules, problems := parseLore(file, data)
	for _, first := range rules {
		if !first.rule.includes {
			return Dir{shared: newScope(rules)}, problems
		}
	}
	if len(rules) > 0 {
		problems = append(problems, Problem{file, int(rules[0].rule.order), `"!" has no effect when nothing is excluded; put a line "**" first`})
	}
	return Dir{}, problems
}

var metacharacters = regexp.MustCompile(`[][*?{}\\,]`)

// Only narrows the top directory of a view to some paths, which are not patterns, and
// what is below them.
func (d Dir) Only(paths []string) Dir {
	rules, _ := parseLoreLine("**", 1)
	for i, path := range paths {
		included, _ := parseLoreLine("!/"+metacharacters.ReplaceAllString(path, `\$0`), int64(i+2)) // No file system has a path that is too long.
		rules = append(rules, included...)
	}
	d.private = newScope(rules)
	return d
}

// IsTemporary reports whether a name is of the kind that Lore gives to the sides of
// a conflict and to a write in progress. Such files are never versioned.
func IsTemporary(name string) bool {
	tilde := strings.LastIndexByte(name, '~')
	if tilde < 0 {
		return false
	}
	switch strings.ToLower(name[tilde+1:]) {
	case "mine", "theirs", "base":
		return true
	case "loretemp":
		return strings.HasSuffix(name[:tilde], ".")
	default:
		return false
	}
}
