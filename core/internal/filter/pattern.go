package filter

import (
	"slices"
	"strings"
)

// Pattern matches whole paths, and says nothing of what is below them.
type Pattern struct{ first *step }

// Compile reads a pattern that does not end in a slash. One with no slash in it
// matches a name at any depth.
func Compile(text string) (Pattern, error) {
	first, err := compile(strings.TrimPrefix(text, "/"), strings.Contains(text, "/"), nil)
	return Pattern{first}, err
}

// Matches takes the names of a path, of which there must be at least one.
func (p Pattern) Matches(names []string) bool {
	last := len(names) - 1
	if p.first.deep && p.first.next == nil {
		return p.first.matches(names[last])
	}
	waiting := []*step{p.first}
	for _, name := range names[:last] {
		var next []*step
		for _, s := range waiting {
			if s.deep && !slices.Contains(next, s) {
				next = append(next, s)
			}
			if s.next != nil && s.matches(name) && !slices.Contains(next, s.next) {
				next = append(next, s.next)
			}
		}
		waiting = next
	}
	return slices.ContainsFunc(waiting, func(s *step) bool { return s.next == nil && s.matches(names[last]) })
}
