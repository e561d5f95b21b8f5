package revision

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/zeebo/xxh3"

	"github.com/lorebridge/lorebridge/core/internal/lowercase"
)

// MaxNameLength is the most bytes in the name of a file or directory.
const MaxNameLength = 1000

// FoldName returns a name as Lore compares it: in Unicode lower case, with no
// normalisation. Names that fold alike cannot share a directory.
func FoldName(name string) string { return lowercase.String(name) }

// NameHash returns the hash by which a directory finds a name.
func NameHash(name string) uint64 { return xxh3.HashString(FoldName(name)) }

// CheckName says why a name cannot be given to a file or directory, if it cannot.
func CheckName(name string) error {
	problem := readProblem(name)
	switch {
	case len(name) > MaxNameLength:
		problem = fmt.Sprintf("is longer than %d bytes", MaxNameLength)
	case name == "." || strings.EqualFold(name, ".lore") || strings.EqualFold(name, ".urc"):
		problem = "is reserved"
	case problem == "":
		return nil
	}
	return fmt.Errorf("the name %q %s", name, problem)
}

// readProblem says why a stored name is invalid, whoever wrote it.
func readProblem(name string) string {
	switch {
	case name == "" || name == "..":
		return "is reserved"
	case !utf8.ValidString(name):
		return "is not UTF-8"
	case strings.IndexByte(name, '/') >= 0 || strings.IndexByte(name, '\\') >= 0 || name[0] == 0:
		return "holds a slash, a backslash or NUL"
	}
	return ""
}
