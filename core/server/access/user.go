package access

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/remote"
)

// Everyone stands in a grant for every user who has signed in.
const Everyone = "*"

const (
	// anonymous is what Lore calls the user of a server that has no sign-in.
	anonymous     = "<unknown>"
	maxNameLength = 255
)

// User is someone's rights at one moment. The zero User may do nothing.
type User struct {
	Name string
	// Admin marks an administrator of the whole server.
	Admin bool

	own, shared grants
}

// Level returns the highest level that any grant gives the user in a repository,
// which need not exist.
func (u User) Level(repositoryName string) Level {
	if u.Admin {
		return Admin
	}
	return max(u.own.level(repositoryName), u.shared.level(repositoryName))
}

// grants holds levels by pattern: a repository's name, "*", or "prefix/*".
type grants map[string]Level

func (g grants) level(repository string) Level {
	level := max(g[repository], g["*"])
	for i := range len(repository) {
		if repository[i] == '/' {
			level = max(level, g[repository[:i+1]+"*"])
		}
	}
	return level
}

func checkPattern(pattern string) error {
	name := pattern
	if pattern == "*" || strings.HasSuffix(pattern, "/*") {
		name = strings.TrimSuffix(pattern, "*") + "x"
	}
	if remote.CheckRepositoryName(name) != nil {
		return fmt.Errorf("%w repository %q: it must be a name such as team/game (not an id or URL), "+
			"a pattern such as team/*, or *", ErrInvalid, pattern)
	}
	return nil
}

// checkUserName is lenient, because providers choose names such as "auth0|5f7c".
func checkUserName(name string) error {
	switch {
	case name == Everyone || name == anonymous:
		return fmt.Errorf("%w user name %q: it is reserved", ErrInvalid, name)
	case name == "" || !isPlainText(name) || strings.Contains(name, " "):
		return fmt.Errorf("%w user name %q: it must be 1 to %d bytes of printable text with no spaces",
			ErrInvalid, name, maxNameLength)
	}
	return nil
}

func isPlainText(text string) bool {
	return len(text) <= maxNameLength && utf8.ValidString(text) &&
		!strings.ContainsFunc(text, func(c rune) bool { return !unicode.IsPrint(c) })
}
