// Package lowercase lower-cases text as Epic's Lore does: by the full,
// locale-independent mapping of Unicode 17. Go's own differs in its Unicode
// version, in U+0130 and in the final sigma.
package lowercase

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// String returns s in lower case. Bytes that are not UTF-8 become U+FFFD.
func String(s string) string {
	ascii := true
	for i := range len(s) {
		ascii = ascii && s[i] < utf8.RuneSelf
	}
	if ascii {
		return strings.ToLower(s)
	}
	runes := []rune(s)
	var lower strings.Builder
	for i, r := range runes {
		switch {
		case r == 'İ':
			lower.WriteString("i\u0307")
		case r == 'Σ' && nextIsCased(runes, i, -1) && !nextIsCased(runes, i, +1):
			lower.WriteRune('ς')
		default:
			lower.WriteRune(toLower(r))
		}
	}
	return lower.String()
}

// span gives a value to a range of characters.
type span[V any] struct {
	first, last rune
	value       V
}

func find[V any](spans []span[V], r rune) (span[V], bool) {
	for _, s := range spans {
		if s.first <= r && r <= s.last {
			return s, true
		}
	}
	return span[V]{}, false
}

func toLower(r rune) rune {
	if s, ok := find(newLowerCase, r); ok {
		return s.value + r - s.first
	}
	return unicode.ToLower(r)
}

// class is a character's part in deciding whether a sigma ends a word.
type class uint8

const (
	uncased class = iota
	cased
	ignorable
)

// midWord lists the punctuation that Unicode allows inside a word.
const midWord = "'.:\u00b7\u0387\u055f\u05f4\u2018\u2019\u2024\u2027\ufe13\ufe52\ufe55\uff07\uff0e\uff1a"

func classOf(r rune) class {
	switch s, ok := find(newClasses, r); {
	case ok:
		return s.value
	case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf, unicode.Lm, unicode.Sk) || strings.ContainsRune(midWord, r):
		return ignorable
	case unicode.In(r, unicode.Lu, unicode.Ll, unicode.Lt, unicode.Other_Lowercase, unicode.Other_Uppercase):
		return cased
	default:
		return uncased
	}
}

// nextIsCased reports whether the nearest character that is not ignorable, going
// from i by step, is cased.
func nextIsCased(runes []rune, i, step int) bool {
	for i += step; 0 <= i && i < len(runes); i += step {
		if c := classOf(runes[i]); c != ignorable {
			return c == cased
		}
	}
	return false
}
