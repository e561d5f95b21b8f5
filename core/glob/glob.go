// Package glob matches paths against the patterns of ignore files: *, ?, [a-z], ** and \.
// It works on bytes, and heeds case.
package glob

import "github.com/lorebridge/lorebridge/core/internal/filter"

// Pattern matches whole paths, and says nothing of what is below them.
type Pattern struct{ compiled filter.Pattern }

// Compile reads a pattern that does not end in a slash. One with no slash in it
// matches a name at any depth, and any other a path from the top.
func Compile(text string) (Pattern, error) {
	compiled, err := filter.Compile(text)
	return Pattern{compiled}, err
}

// Matches takes the names of a path.
func (p Pattern) Matches(names ...string) bool { return len(names) > 0 && p.compiled.Matches(names) }
