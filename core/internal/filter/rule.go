package filter

import (
	"errors"
	"strings"
)

// rule is what a line says about the paths that it matches.
type rule struct {
	// order is positive, and greater for the rule that wins.
	order    int64
	includes bool
	dirOnly  bool
	// reopens marks an inclusion that reaches into excluded directories.
	reopens bool
	// covers marks a rule that overrides earlier ones throughout a directory that it matches.
	covers bool
}

// step matches one name of a path. A pattern is a chain of them.
type step struct {
	glob
	// deep lets any number of directories come before the name.
	deep bool
	next *step
	rule *rule
}

// compile returns the first step of a pattern, which has no slash at either end.
func compile(pattern string, anchored bool, r *rule) (*step, error) {
	var head step
	last, deep := &head, !anchored
	for more := true; more; {
		tokens, rest, err := parseName(pattern)
		if err != nil {
			return nil, err
		}
		text := pattern[:len(pattern)-len(rest)]
		pattern, more = strings.CutPrefix(strings.TrimPrefix(rest, `\`), "/")
		anyDepth := len(text) > 1 && strings.Trim(text, "*") == ""
		if deep = deep || anyDepth; anyDepth && strings.HasPrefix(rest, "/") {
			continue
		}
		g := newGlob(tokens)
		if len(g.middle) == 0 && (g.prefix == "" || g.prefix == "." || g.prefix == "..") {
			return nil, errors.New(`no path has an empty name, "." or ".." in it; write it from the top, as in "/src/lib"`)
		}
		last.next = &step{glob: g, deep: deep, rule: r}
		last, deep = last.next, false
	}
	return head.next, nil
}

// parseName reads a pattern up to its next slash, escaped or not.
func parseName(text string) (tokens []token, rest string, err error) {
	for text != "" && text[0] != '/' && !strings.HasPrefix(text, `\/`) {
		t := token{literal: text[0]}
		switch text = text[1:]; t.literal {
		case '*':
			t.star, text = true, strings.TrimLeft(text, "*")
		case '?':
			t.set = anyByte
		case '[':
			if t.set, text, err = parseClass(text); err != nil {
				return nil, "", err
			}
		case '\\':
			if text == "" {
				return nil, "", errors.New(`nothing follows "\"; directories are separated by "/"`)
			}
			t.literal, text = text[0], text[1:]
		}
		tokens = append(tokens, t)
	}
	return tokens, text, nil
}
