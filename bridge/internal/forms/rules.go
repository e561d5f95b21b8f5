package forms

import (
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/core/glob"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Longer files and lines are ignored, as they are by Git.
const (
	maxRulesSize = 100<<20 - 1
	maxLineSize  = 2047
)

const blanks = " \t\r\n"

// rules is a .gitattributes file.
type rules struct {
	hash   storage.Hash
	lines  []line
	macros map[string][]setting
	// namesFilter says that it mentions the filter attribute, and setsLFS that it gives that LFS's value.
	namesFilter, setsLFS bool
}

type line struct {
	pattern  glob.Pattern
	settings []setting
}

// setting is one of NAME, -NAME, !NAME and NAME=VALUE. Only the first isSet.
type setting struct {
	name, value string
	isSet       bool
}

var (
	noRules   = &rules{}
	lfsFilter = setting{name: "filter", value: "lfs"}
)

func (r *Reader) loadRules(ctx context.Context, file revision.Node) (*rules, error) {
	if !isRegular(file) || file.Size == 0 || file.Size > maxRulesSize || r.holes.Has(file.Address) {
		return noRules, nil
	}
	if known, ok := r.rules.Get(file.Address.Hash); ok {
		return known, nil
	}
	text, err := storage.ReadAll(ctx, r.store, file.Address, maxRulesSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", RulesFile, holes.Mark(err))
	}
	parsed := parseRules(string(text))
	parsed.hash = file.Address.Hash
	r.rules.Add(parsed.hash, parsed, 16*len(text))
	return parsed, nil
}

func parseRules(text string) *rules {
	parsed := &rules{macros: map[string][]setting{}}
	for whole := range strings.SplitSeq(strings.TrimPrefix(text, "\uFEFF"), "\n") {
		whole, _, _ = strings.Cut(strings.TrimSuffix(whole, "\r"), "\x00")
		rest := strings.TrimLeft(whole, blanks)
		if rest == "" || rest[0] == '#' || len(whole) > maxLineSize {
			continue
		}
		subject, rest := cutSubject(rest)
		if settings, valid := parseSettings(rest); valid {
			parsed.add(subject, settings)
		}
	}
	return parsed
}

func (r *rules) add(subject string, settings []setting) {
	for _, one := range settings {
		r.namesFilter, r.setsLFS = r.namesFilter || one.name == lfsFilter.name, r.setsLFS || one == lfsFilter
	}
	if name, isMacro := strings.CutPrefix(subject, "[attr]"); isMacro && name != "" {
		r.macros[name] = settings
	} else if pattern, err := glob.Compile(subject); err == nil && subject[0] != '!' {
		r.lines = append(r.lines, line{pattern, settings})
	}
}

var (
	quoted        = regexp.MustCompile(`^"(?:[^"\\]|\\[abfnrtv"\\]|\\[0-3][0-7][0-7])*"`)
	escape        = regexp.MustCompile(`\\(?:[0-7]{3}|.)`)
	attributeName = regexp.MustCompile(`^[\w.][-\w.]*$`)
)

// cutSubject takes the pattern from the start of a line. It may be quoted as in C.
func cutSubject(text string) (subject, rest string) {
	if match := quoted.FindString(text); match != "" {
		return escape.ReplaceAllStringFunc(match[1:len(match)-1], func(sequence string) string {
			value, _, _, _ := strconv.UnquoteChar(sequence, '"')
			return string([]byte{byte(value)})
		}), text[len(match):]
	}
	if end := strings.IndexAny(text, blanks); end >= 0 {
		return text[:end], text[end:]
	}
	return text, ""
}

func parseSettings(text string) (settings []setting, valid bool) {
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(blanks, r) }) {
		name, value, hasValue := strings.Cut(word, "=")
		one := setting{name, value, !hasValue}
		if word[0] == '-' || word[0] == '!' {
			one = setting{name: name[1:]}
		}
		if !attributeName.MatchString(one.name) {
			return nil, false
		}
		settings = append(settings, one)
	}
	return settings, true
}
