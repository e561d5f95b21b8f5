package diff

import (
	"bytes"
	"cmp"
	"strings"
)

// DefaultMarkerSize is the usual length of a conflict marker.
const DefaultMarkerSize = 7

// markedText is the result of a merge as it is written.
type markedText struct {
	MergeOptions
	text    []byte
	lineEnd string
}

// newMarkedText ends markers with CRLF if that ends the first line of every version that has one.
func newMarkedText(options MergeOptions, versions ...[][]byte) *markedText {
	if options.MarkerSize <= 0 {
		options.MarkerSize = DefaultMarkerSize
	}
	t := &markedText{MergeOptions: options, lineEnd: "\n"}
	for _, lines := range versions {
		if len(lines) == 0 || !bytes.HasSuffix(lines[0], []byte("\n")) {
			continue
		}
		if t.lineEnd = "\r\n"; !bytes.HasSuffix(lines[0], []byte(t.lineEnd)) {
			t.lineEnd = "\n"
			break
		}
	}
	return t
}

func (t *markedText) add(lines [][]byte) {
	for _, line := range lines {
		t.text = append(t.text, line...)
	}
}

func (t *markedText) addConflict(base, ours, theirs [][]byte) {
	t.addMarker("<", cmp.Or(t.Labels.Ours, "ours"))
	t.add(ours)
	if t.ShowBase {
		t.addMarker("|", cmp.Or(t.Labels.Base, "original"))
		t.add(base)
	}
	t.addMarker("=", "")
	t.add(theirs)
	t.addMarker(">", cmp.Or(t.Labels.Theirs, "theirs"))
}

var oneLine = strings.NewReplacer("\n", " ", "\r", " ")

func (t *markedText) addMarker(sign, label string) {
	if len(t.text) > 0 && t.text[len(t.text)-1] != '\n' {
		t.text = append(t.text, t.lineEnd...)
	}
	if label != "" {
		label = " " + oneLine.Replace(label)
	}
	t.text = append(t.text, strings.Repeat(sign, t.MarkerSize)+label+t.lineEnd...)
}

// MarkConflict returns three whole texts between markers, as Merge shows a conflict.
func MarkConflict(base, ours, theirs []byte, options MergeOptions) []byte {
	t := newMarkedText(options)
	t.addConflict(splitLines(base), splitLines(ours), splitLines(theirs))
	return t.text
}

// HasMarkers reports whether a text still holds the start or the end of a conflict,
// with markers of the usual size. A row of equals signs alone may underline a heading.
func HasMarkers(text []byte) bool {
	for line := range bytes.Lines(text) {
		if sign := line[:1]; sign[0] == '<' || sign[0] == '>' {
			rest := bytes.TrimLeft(line, string(sign))
			if len(line)-len(rest) == DefaultMarkerSize && (len(rest) == 0 || isSpace(rest[0])) {
				return true
			}
		}
	}
	return false
}
