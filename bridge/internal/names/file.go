// Package names maps the names of files and branches between Git and Lore, by the
// rules in docs/mapping.md. They are a frozen format: the Lore-to-Git direction
// decides commit ids.
package names

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// MarkerStart begins every marker in a file name.
const MarkerStart = "%~"

var (
	marker = regexp.MustCompile(`%~[0-9A-Za-z]+~`)
	// dotGit matches what Git takes for ".git": on NTFS, where a backslash divides a
	// name, and on HFS+, where Git stops reading at bytes that are not text.
	dotGit = regexp.MustCompile(`(?i)(^|\\)(\.git|git~1)[. ]*($|[:\\])|^\.git[\x{FFFD}-\x{FFFF}]`)
)

// ToLore returns the Lore name for a Git name. Ordinals above 1 give further
// names, for when one that differs only in case is taken.
func ToLore(gitName string, ordinal int) string {
	if ordinal == 1 && IsPlain(gitName) && revision.CheckName(gitName) == nil {
		return gitName
	}
	name := escape(gitName, isReserved(gitName))
	if ordinal > 1 {
		at := strings.LastIndexByte(name, '.')
		if at <= 0 {
			at = len(name)
		}
		name = fmt.Sprintf("%s%%~n%d~%s", name[:at], ordinal, name[at:])
	}
	if len(name) > revision.MaxNameLength {
		hash := storage.Sum([]byte(name))
		name = fmt.Sprintf("%s%%~x%X~", strings.ToValidUTF8(name[:200], ""), hash[:8])
	}
	return name
}

// escape replaces each run of bytes that a name cannot hold with a marker.
func escape(name string, firstCharacter bool) string {
	hidden := make([]bool, len(name))
	for _, lookalike := range marker.FindAllStringIndex(name, -1) {
		hidden[lookalike[0]] = true
	}
	for i := 0; i < len(name); {
		c, size := utf8.DecodeRuneInString(name[i:])
		invalid := c == utf8.RuneError && size == 1
		for end, first := i+size, i == 0; i < end; i++ {
			hidden[i] = hidden[i] || invalid || c == '\\' || c == '/' || c == 0 || first && firstCharacter
		}
	}
	var out strings.Builder
	for start, end := 0, 0; start < len(name); start = end {
		for end < len(name) && hidden[end] == hidden[start] {
			end++
		}
		if hidden[start] {
			fmt.Fprintf(&out, "%%~%X~", name[start:end])
		} else {
			out.WriteString(name[start:end])
		}
	}
	return out.String()
}

func isReserved(name string) bool {
	return !safeInGit(name) || strings.EqualFold(name, ".lore") || strings.EqualFold(name, ".urc")
}

// safeInGit reports whether Git would check out a file of this name.
func safeInGit(name string) bool {
	if name == "" || name == "." || name == ".." || strings.IndexByte(name, '/') >= 0 || strings.IndexByte(name, 0) >= 0 {
		return false
	}
	if name[0] != '.' && name[0] < utf8.RuneSelf && strings.IndexByte(name, '\\') < 0 && strings.IndexByte(name, '~') < 0 {
		return true
	}
	return !dotGit.MatchString(strings.Map(dropIgnorable, name))
}

// dropIgnorable removes the characters that HFS+ leaves out of comparisons.
func dropIgnorable(c rune) rune {
	if c >= 0x200C && c <= 0x200F || c >= 0x202A && c <= 0x202E || c >= 0x206A && c <= 0x206F || c == 0xFEFF {
		return -1
	}
	return c
}

// IsPlain reports whether a Lore name is its own Git name, whatever is beside it.
func IsPlain(loreName string) bool {
	return safeInGit(loreName) && (!strings.Contains(loreName, MarkerStart) || !marker.MatchString(loreName))
}

// Decode is the inverse of ToLore. The ordinal is 0 if ToLore never gives that name,
// or if the result would not be safe in Git.
func Decode(loreName string) (gitName string, ordinal int) {
	ordinal = 1
	gitName = marker.ReplaceAllStringFunc(loreName, func(found string) string {
		code := found[len(MarkerStart) : len(found)-1]
		if digits, isOrdinal := strings.CutPrefix(code, "n"); isOrdinal {
			parsed, _ := strconv.ParseInt(digits, 10, 32) // The same limit on every machine.
			ordinal = int(parsed)
			return ""
		}
		raw, _ := hex.DecodeString(code)
		return string(raw)
	})
	if ordinal < 1 || !safeInGit(gitName) || ToLore(gitName, ordinal) != loreName {
		return "", 0
	}
	return gitName, ordinal
}

// Directory gives the Git names of one directory's entries, by Lore name. It holds
// only those that are not plain.
type Directory map[string]string

// NewDirectory names the entries of a directory so that no two names are equal.
func NewDirectory(loreNames []string) Directory {
	special := slices.DeleteFunc(slices.Clone(loreNames), IsPlain)
	if len(special) == 0 {
		return nil
	}
	taken := map[string]bool{}
	for _, name := range loreNames {
		taken[name] = IsPlain(name)
	}
	slices.Sort(special)
	d := Directory{}
	for _, loreName := range special {
		name, ordinal := Decode(loreName)
		if ordinal == 0 || taken[name] {
			if name = loreName; !safeInGit(name) {
				name = escape(name, true)
			}
		}
		for taken[name] {
			name += "_"
		}
		d[loreName], taken[name] = name, true
	}
	return d
}

// ToGit returns the Git name of an entry.
func (d Directory) ToGit(loreName string) string {
	if name, special := d[loreName]; special {
		return name
	}
	return loreName
}
