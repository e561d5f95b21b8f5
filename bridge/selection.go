package bridge

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// Selection is a set of patterns for ref names. With none it takes every ref.
//
// In a pattern, * stands for any text, slashes too, and ? for one character. A
// pattern matches a name and all names below it. One that does not start with
// "refs/" is tried under refs/, refs/heads/ and refs/tags/.
type Selection struct {
	patterns    []string
	expressions []*regexp.Regexp
}

// Select makes a Selection.
func Select(patterns []string) Selection {
	s := Selection{patterns: patterns}
	for _, pattern := range patterns {
		text := regexp.QuoteMeta(strings.ToValidUTF8(strings.TrimSuffix(pattern, "/"), "?"))
		text = strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(text)
		if !strings.HasPrefix(pattern, "refs/") {
			text = "(refs/|refs/heads/|refs/tags/)" + text
		}
		s.expressions = append(s.expressions, regexp.MustCompile("^"+text+"(/|$)"))
	}
	return s
}

// All reports whether the selection takes every ref.
func (s Selection) All() bool { return len(s.patterns) == 0 }

// Matches reports whether the selection takes a ref.
func (s Selection) Matches(name string) bool {
	return s.All() || slices.ContainsFunc(s.expressions, func(e *regexp.Regexp) bool { return e.MatchString(name) })
}

// Pick returns the refs that the selection takes, by name. A symbolic ref whose
// target is left out becomes a plain one, and HEAD is kept only with its branch.
func (s Selection) Pick(refs []git.Ref) map[string]git.Ref {
	picked := map[string]git.Ref{}
	for _, ref := range refs {
		follows := ref.Target != "" && s.Matches(ref.Target)
		if !follows {
			ref.Target = ""
		}
		if s.All() || ref.Name == git.Head && follows || ref.Name != git.Head && s.Matches(ref.Name) {
			picked[ref.Name] = ref
		}
	}
	return picked
}

// Require fails if a pattern matches no ref of any of some sets, as a mistyped one would.
func (s Selection) Require(sets ...map[string]git.Ref) error {
	for i, expression := range s.expressions {
		matched := false
		for _, set := range sets {
			for name := range set {
				matched = matched || expression.MatchString(name)
			}
		}
		if !matched {
			return fmt.Errorf("%w: no ref matches %q; patterns look like main, v1.* or refs/heads/release/*", ErrUnknownName, s.patterns[i])
		}
	}
	return nil
}

// Plain returns refs as Git alone knows them.
func Plain(refs map[string]Ref) []git.Ref {
	plain := make([]git.Ref, 0, len(refs))
	for _, ref := range refs {
		plain = append(plain, ref.Ref)
	}
	return plain
}
