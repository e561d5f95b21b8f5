package notebook

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// The characters that have a short escape, and the letters of those.
const (
	escapedCharacters = "\"\\\b\f\n\r\t"
	escapeLetters     = `"\bfnrt`
)

// unquote returns the text of a string, or "" for any other value. Package json would lose half
// of a surrogate pair, which here is kept in the three bytes that UTF-8 would give it.
func unquote(v value) string {
	if !v.isString() {
		return ""
	}
	var text strings.Builder
	text.Grow(len(v))
	for rest := []byte(v[1 : len(v)-1]); ; {
		plain, escape, found := bytes.Cut(rest, []byte{'\\'})
		if text.Write(plain); !found {
			return text.String()
		}
		if rest = escape[1:]; escape[0] != 'u' {
			text.WriteByte((escapedCharacters + "/")[strings.IndexByte(escapeLetters+"/", escape[0])])
			continue
		}
		r := hexRune(rest)
		if rest = rest[4:]; bytes.HasPrefix(rest, []byte(`\u`)) {
			if pair := utf16.DecodeRune(r, hexRune(rest[2:])); pair != utf8.RuneError {
				r, rest = pair, rest[6:]
			}
		}
		if utf16.IsSurrogate(r) {
			text.Write([]byte{0xed, 0x80 | byte(r>>6)&0x3f, 0x80 | byte(r)&0x3f})
		} else {
			text.WriteRune(r)
		}
	}
}

func hexRune(digits []byte) rune {
	number, _ := strconv.ParseUint(string(digits[:4]), 16, 16) // The JSON is valid.
	return rune(number)
}

// appendQuoted appends text from unquote as Python would write it.
func appendQuoted(out []byte, text string, onlyASCII bool) []byte {
	out = append(out, '"')
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if size == 1 && text[0] == 0xed && len(text) >= 3 {
			r, size = 0xd000|rune(text[1]&0x3f)<<6|rune(text[2]&0x3f), 3
		}
		switch {
		case r >= ' ' && r != '"' && r != '\\' && (r < utf8.RuneSelf || !onlyASCII && !utf16.IsSurrogate(r)):
			out = append(out, text[:size]...)
		case strings.ContainsRune(escapedCharacters, r):
			out = append(out, '\\', escapeLetters[strings.IndexRune(escapedCharacters, r)])
		case r > 0xffff:
			high, low := utf16.EncodeRune(r)
			out = fmt.Appendf(out, `\u%04x\u%04x`, high, low)
		default:
			out = fmt.Appendf(out, `\u%04x`, r)
		}
		text = text[size:]
	}
	return append(out, '"')
}

// unicodeForm is how some JSON spells what is beyond ASCII.
type unicodeForm uint8

const (
	noUnicode unicodeForm = iota
	rawUnicode
	escapedUnicode
)

func unicodeFormOf(v value) unicodeForm {
	if utf8.RuneCount(v) < len(v) {
		return rawUnicode
	}
	for at := 0; ; at += 2 {
		next := bytes.Index(v[at:], []byte(`\u`))
		if at += next; next < 0 {
			return noUnicode
		} else if !isEscaped(v, at) && hexRune(v[at+2:]) >= utf8.RuneSelf {
			return escapedUnicode
		}
	}
}
