package filter

import (
	"errors"
	"fmt"
	"strings"
)

// glob is a pattern for one name. It works on bytes, as Git's and Epic's do.
type glob struct {
	// The literal text at each end, and what lies between. A glob without
	// wildcards is all prefix.
	prefix, suffix string
	middle         []token
}

// token is a star, one byte of a set, or else one given byte.
type token struct {
	star    bool
	literal byte
	set     *byteSet
}

func (t token) isLiteral() bool { return !t.star && t.set == nil }

func (t token) accepts(b byte) bool {
	if t.set != nil {
		return t.set[b/64]&(1<<(b%64)) != 0
	}
	return t.literal == b
}

func newGlob(tokens []token) glob {
	start, end := 0, len(tokens)
	for start < end && tokens[start].isLiteral() {
		start++
	}
	for start < end && tokens[end-1].isLiteral() {
		end--
	}
	return glob{prefix: literalText(tokens[:start]), middle: tokens[start:end], suffix: literalText(tokens[end:])}
}

func literalText(tokens []token) string {
	text := make([]byte, len(tokens))
	for i, t := range tokens {
		text[i] = t.literal
	}
	return string(text)
}

// matches only ever goes back to the latest star, so it is never exponential.
func (g *glob) matches(name string) bool {
	if len(name) < len(g.prefix)+len(g.suffix) || !strings.HasPrefix(name, g.prefix) || !strings.HasSuffix(name, g.suffix) {
		return false
	}
	name = name[len(g.prefix) : len(name)-len(g.suffix)]
	next, afterStar, starEnd := 0, -1, 0
	for at := 0; at < len(name); {
		switch {
		case next < len(g.middle) && g.middle[next].star:
			if next++; next == len(g.middle) {
				return true
			}
			afterStar, starEnd = next, at
		case next < len(g.middle) && g.middle[next].accepts(name[at]):
			next, at = next+1, at+1
		case afterStar >= 0:
			starEnd++
			next, at = afterStar, starEnd
		default:
			return false
		}
	}
	return next == len(g.middle) || next == len(g.middle)-1 && g.middle[next].star
}

type byteSet [4]uint64

var anyByte = byteSet{}.inverse()

func (s *byteSet) add(first, last byte) {
	for b := int(first); b <= int(last); b++ {
		s[b/64] |= 1 << (b % 64)
	}
}

func (s byteSet) inverse() *byteSet { return &byteSet{^s[0], ^s[1], ^s[2], ^s[3]} }

var errOpenClass = errors.New(`"[" is not closed; write "\[" for the character itself`)

// parseClass reads what follows a "[", and returns the text after its "]".
func parseClass(text string) (*byteSet, string, error) {
	negated := strings.HasPrefix(text, "!") || strings.HasPrefix(text, "^")
	if negated {
		text = text[1:]
	}
	set, rangeStart := new(byteSet), -1
	for first := true; first || !strings.HasPrefix(text, "]"); first = false {
		if name, rest, ok := cutNamedClass(text); ok {
			ranges := namedClass(name)
			if ranges == "" {
				return nil, "", fmt.Errorf("there is no class [:%s:]", name)
			}
			for ; ranges != ""; ranges = ranges[2:] {
				set.add(ranges[0], ranges[1])
			}
			text, rangeStart = rest, -1
			continue
		}
		isRange := rangeStart >= 0 && len(text) > 1 && text[0] == '-' && text[1] != ']'
		if isRange {
			text = text[1:]
		}
		if text = strings.TrimPrefix(text, `\`); text == "" {
			return nil, "", errOpenClass
		}
		if isRange {
			set.add(byte(rangeStart), text[0])
			rangeStart = -1
		} else {
			set.add(text[0], text[0])
			rangeStart = int(text[0])
		}
		text = text[1:]
	}
	if negated {
		set = set.inverse()
	}
	return set, text[1:], nil
}

func cutNamedClass(text string) (name, rest string, ok bool) {
	if text, ok = strings.CutPrefix(text, "[:"); !ok {
		return "", "", false
	}
	name, rest, closed := strings.Cut(text, "]")
	name, ok = strings.CutSuffix(name, ":")
	return name, rest, ok && closed
}

// namedClass returns the first and last byte of each range in a POSIX class.
func namedClass(name string) string {
	return map[string]string{
		"alnum": "09AZaz", "alpha": "AZaz", "blank": "  \t\t", "cntrl": "\x00\x1f\x7f\x7f", "digit": "09", "graph": "!~",
		"lower": "az", "print": " ~", "punct": "!/:@[`{~", "space": "  \t\n\r\r", "upper": "AZ", "xdigit": "09AFaf",
	}[name]
}
