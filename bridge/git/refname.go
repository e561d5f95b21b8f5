package git

import "strings"

// RefSet is a set of ref names that Git can hold together.
type RefSet struct {
	names map[string]bool
	// below holds, for each directory, one name in it.
	below map[string]string
}

// NewRefSet returns an empty set.
func NewRefSet() RefSet { return RefSet{map[string]bool{}, map[string]string{}} }

// Add puts a name in the set.
func (s RefSet) Add(name string) {
	s.names[name] = true
	for i := range len(name) {
		if name[i] == '/' {
			s.below[name[:i]] = name
		}
	}
}

// Obstacle returns a member that rules a name out: the name itself, or one that
// would have to be both a file and a directory. It returns "" if there is none.
func (s RefSet) Obstacle(name string) string {
	for i := range len(name) + 1 {
		if (i == len(name) || name[i] == '/') && s.names[name[:i]] {
			return name[:i]
		}
	}
	return s.below[name]
}

// ValidRefName reports whether Git accepts a name under "refs/".
func ValidRefName(name string) bool {
	if !strings.HasPrefix(name, "refs/") || strings.HasSuffix(name, ".") || strings.Contains(name, "..") || strings.Contains(name, "@{") {
		return false
	}
	for component := range strings.SplitSeq(name, "/") {
		if component == "" || component[0] == '.' || strings.HasSuffix(component, ".lock") {
			return false
		}
	}
	return !strings.ContainsFunc(name, func(c rune) bool { return c <= ' ' }) && !strings.ContainsAny(name, "~^:?*[\\\x7f")
}
