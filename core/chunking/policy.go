// Package chunking chooses how files are cut into fragments, by their type or place.
package chunking

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/filter"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/core/textfile"
)

// Policy chooses by a file's path how it is cut. The zero value always gives
// storage.LoreChunking. It is safe for concurrent use.
type Policy struct{ rules []rule }

type rule struct {
	// paths excludes those that the rule is for.
	paths    filter.Dir
	chunking storage.Chunking
}

// ParsePolicy reads lines that each hold a pattern, as in .loreignore, and then what
// storage.ParseChunking reads. The last line that matches a path counts, and # starts a line of comment:
//
//	*.{pak,iso}   fixed 64K
//	/data/        fastcdc 4K 16K 64K
//	/data/*.wav   lore
//
// It returns a problem, which starts with name and a line number, for each line that cannot
// work. The policy holds the others.
func ParsePolicy(name string, data []byte) (policy Policy, problems []error) {
	for i, line := range textfile.Lines(data) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		if rule, err := parseRule(line); err != nil {
			problems = append(problems, fmt.Errorf("%s:%d: %w", name, i+1, err))
		} else {
			policy.rules = append(policy.rules, rule)
		}
	}
	return policy, problems
}

func parseRule(line string) (r rule, err error) {
	// A pattern may have spaces, so the strategy is the last word that is not a size.
	pattern := line
	for isSize := true; isSize; {
		start := strings.LastIndexAny(pattern, " \t") + 1
		isSize = start > 0 && '0' <= pattern[start] && pattern[start] <= '9'
		pattern = strings.TrimRight(pattern[:start], " \t")
	}
	if pattern == "" || pattern[0] == '!' {
		return r, errors.New(`a line holds a pattern, with no "!", and a strategy, as in "*.pak fixed 64K"`)
	}
	if r.chunking, err = storage.ParseChunking(line[len(pattern):]); err != nil {
		return r, err
	}
	var problems []filter.Problem
	if r.paths, problems = filter.View("", []byte(pattern)); len(problems) > 0 {
		err = errors.New(problems[0].Reason)
	}
	return r, err
}

// For returns the chunking of the file at a slash-separated path.
func (p Policy) For(path string) storage.Chunking {
	for _, rule := range slices.Backward(p.rules) {
		if rule.paths.ExcludesPath(strings.TrimLeft(path, "/"), false) {
			return rule.chunking
		}
	}
	return storage.LoreChunking()
}
