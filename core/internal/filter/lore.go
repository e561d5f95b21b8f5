package filter

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/internal/lowercase"
	"github.com/lorebridge/lorebridge/core/textfile"
)

// Bounds on one line, since each pair of braces multiplies its patterns.
const (
	maxLine         = 4096
	maxAlternatives = 256
)

// parseLore reads rules in Epic's syntax.
func parseLore(file string, data []byte) (rules []*step, problems []Problem) {
	for i, line := range textfile.Lines(data) {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		parsed, err := parseLoreLine(line, int64(i+1))
		if err != nil {
			problems = append(problems, Problem{file, i + 1, err.Error()})
		}
		rules = append(rules, parsed...)
	}
	return rules, problems
}

func parseLoreLine(line string, order int64) (rules []*step, err error) {
	switch {
	case len(line) > maxLine:
		return nil, fmt.Errorf("the line is longer than %d bytes", maxLine)
	case !utf8.ValidString(line) || strings.Contains(line, "\x00"):
		return nil, errors.New("the line is not Unicode text; save the file as UTF-8")
	}
	pattern := lowercase.String(strings.TrimLeft(line, "!"))
	includes := (len(line)-len(strings.TrimLeft(line, "!")))%2 == 1
	dirOnly, rooted := strings.HasSuffix(pattern, "/"), strings.HasPrefix(pattern, "/")
	if pattern = strings.Trim(pattern, "/"); pattern == "" {
		return nil, errors.New("the line has no pattern")
	}
	anchored := rooted || strings.Contains(pattern, "/")
	alternatives, err := expand(pattern, 0, nil)
	if err != nil {
		return nil, err
	}
	for _, alternative := range alternatives {
		r := &rule{order: order, includes: includes, dirOnly: dirOnly}
		first, err := compile(alternative, anchored, r)
		if err != nil {
			return nil, err
		}
		r.reopens = includes
		r.covers = !includes || !first.deep && !strings.HasSuffix(pattern, "*")
		rules = append(rules, first)
	}
	return rules, nil
}

// expand appends the patterns that the braces at or after from stand for.
func expand(pattern string, from int, patterns []string) ([]string, error) {
	cuts, err := findBraces(pattern, from)
	switch {
	case err != nil:
		return nil, err
	case len(patterns) == maxAlternatives:
		return nil, fmt.Errorf("the braces stand for more than %d patterns; spread them over several lines", maxAlternatives)
	case cuts == nil:
		return append(patterns, pattern), nil
	}
	before, after := pattern[:cuts[0]], pattern[cuts[len(cuts)-1]+1:]
	for i := 1; i < len(cuts) && err == nil; i++ {
		patterns, err = expand(before+pattern[cuts[i-1]+1:cuts[i]]+after, len(before), patterns)
	}
	return patterns, err
}

// findBraces returns the offsets of the first "{", its own commas and its "}".
func findBraces(pattern string, from int) (cuts []int, err error) {
	depth := 0
	for i := from; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '\\':
			if i++; i < len(pattern) && isAlphanumeric(pattern[i]) {
				return nil, errors.New(`"\" only escapes; directories are separated by "/"`)
			}
		case c == '[':
			_, rest, err := parseClass(pattern[i+1:])
			if err != nil {
				return nil, err
			}
			i = len(pattern) - len(rest) - 1
		case c == '{':
			if depth++; depth == 1 {
				cuts = append(cuts, i)
			}
		case c == ',' && depth == 1:
			cuts = append(cuts, i)
		case c == '}' && depth > 0:
			if depth--; depth == 0 {
				return append(cuts, i), nil
			}
		}
	}
	if depth > 0 {
		return nil, errors.New(`"{" is not closed; write "\{" for the character itself`)
	}
	return nil, nil
}

func isAlphanumeric(c byte) bool { return 'a' <= c && c <= 'z' || '0' <= c && c <= '9' }
