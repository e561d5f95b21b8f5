package terminal

import (
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"
)

// Style is a way to show text.
type Style uint8

// The styles. They nest, as in Bold.Sprint(Red.Sprint(name)).
const (
	Plain   Style = 0
	Bold    Style = 1
	Faint   Style = 2
	Red     Style = 31
	Green   Style = 32
	Yellow  Style = 33
	Blue    Style = 34
	Magenta Style = 35
	Cyan    Style = 36
)

const escape, reset = "\x1b", "\x1b[m"

// Text is printable text with styles. Only this package can put an escape sequence in
// one, so data cannot forge a style. Package fmt prints it without its styles.
type Text struct{ marked string }

// Sprint shows a value in the style.
func (s Style) Sprint(value any) Text { return s.Sprintf("%v", value) }

// Sprintf formats as package fmt does, and makes the result [Printable]. An argument
// that is a Text keeps its styles, and is padded to a width such as that of %-10s.
func (s Style) Sprintf(format string, args ...any) Text {
	var disguised []any
	for i, arg := range args {
		if text, ok := arg.(Text); ok {
			if disguised == nil {
				disguised = slices.Clone(args)
			}
			disguised[i] = disguisedText(text)
		}
	}
	if disguised == nil {
		return s.apply(Printable(fmt.Sprintf(format, args...)))
	}
	return s.apply(strings.ReplaceAll(Printable(fmt.Sprintf(format, disguised...)), disguise(), escape))
}

// disguise stands for the escapes of styles while all others are removed. No data can guess it.
var disguise = sync.OnceValue(rand.Text)

type disguisedText Text

func (t disguisedText) Format(state fmt.State, _ rune) {
	text := strings.ReplaceAll(t.marked, escape, disguise())
	if width, ok := state.Width(); ok {
		padding := strings.Repeat(" ", max(0, width-utf8.RuneCountInString(Text(t).String())))
		if state.Flag('-') {
			text += padding
		} else {
			text = padding + text
		}
	}
	_, _ = io.WriteString(state, text)
}

// apply starts the style anew on each line, since a pager forgets it there.
func (s Style) apply(marked string) Text {
	if s == Plain {
		return Text{marked}
	}
	start := fmt.Sprintf("%s[%dm", escape, s)
	lines := strings.Split(marked, "\n")
	for i, line := range lines {
		if line != "" {
			lines[i] = start + strings.ReplaceAll(line, reset, reset+start) + reset
		}
	}
	return Text{strings.Join(lines, "\n")}
}

// Render returns the text for a terminal, with or without its styles.
func (t Text) Render(color bool) string {
	if color || !strings.Contains(t.marked, escape) {
		return t.marked
	}
	var plain strings.Builder
	for rest := t.marked; rest != ""; {
		before, sequence, _ := strings.Cut(rest, escape)
		plain.WriteString(before)
		_, rest, _ = strings.Cut(sequence, "m")
	}
	return plain.String()
}

func (t Text) String() string { return t.Render(false) }

// WantsColor reports whether w is a terminal that shows styles, and NO_COLOR is unset or empty.
func WantsColor(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && os.Getenv("NO_COLOR") == "" && IsTerminal(w) && enableEscapes(file)
}
