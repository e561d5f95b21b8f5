package workdir

import (
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/lorebridge/lorebridge/core/revision"
)

// controlName matches whatever some file system takes for .lore, .urc or .git: NTFS has
// short names and streams, and drops final dots and spaces.
var controlName = regexp.MustCompile(`(?i)^(\.(lore|urc|git)|(lore|urc|git)~[0-9]+)[. ]*($|:)`)

// IsControl reports whether a name may lead into the control directory of a version
// control system. Such a name is never read or written, on any platform.
func IsControl(name string) bool {
	if name == "" || name[0] != '.' && name[0] < 0x80 && !strings.Contains(name, "~") {
		return false
	}
	// HFS+ ignores format characters.
	return controlName.MatchString(strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Cf, r) {
			return -1
		}
		return r
	}, name))
}

// isTooLong goes by the usual file systems, which count bytes on Linux and UTF-16 elsewhere.
func isTooLong(name string) bool {
	const limit = 255
	return len(name) > limit && (runtime.GOOS != "windows" && runtime.GOOS != "darwin" || len(utf16.Encode([]rune(name))) > limit)
}

// IsSafe reports whether a name from a tree can be that of an entry of its own directory,
// and of nothing else, such as a control directory.
func IsSafe(name string) bool {
	if revision.CheckName(name) != nil || strings.IndexByte(name, 0) >= 0 || IsControl(name) || isTooLong(name) {
		return false
	}
	return runtime.GOOS != "windows" || filepath.IsLocal(name) && !strings.ContainsAny(name, `:<>"|?*`) && strings.TrimRight(name, ". ") == name
}

// Parent returns the directory of a slash-separated path, which is "" at the top.
func Parent(path string) string { return path[:max(strings.LastIndexByte(path, '/'), 0)] }

// Base returns the last name of a path.
func Base(path string) string { return path[strings.LastIndexByte(path, '/')+1:] }

// IsWithin reports whether a path is dir or below it, ignoring case.
func IsWithin(path, dir string) bool {
	rest, found := strings.CutPrefix(revision.FoldName(path), revision.FoldName(dir))
	return found && (dir == "" || rest == "" || rest[0] == '/')
}
