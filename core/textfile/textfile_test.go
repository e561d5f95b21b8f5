package textfile_test

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/lorebridge/lorebridge/core/textfile"
)

func encode(text string, order binary.AppendByteOrder) (data []byte) {
	if order == nil {
		return []byte(text)
	}
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return data
}

func TestEveryWayToSaveGivesTheSameText(t *testing.T) {
	for _, text := range []string{"", "a", "\n", "\nfirst is blank\n", "Größe/😀\n\n*.tmp", "一一一\n", "上一\n上\n"} {
		for _, order := range []binary.AppendByteOrder{nil, binary.LittleEndian, binary.BigEndian} {
			for _, mark := range []string{"", "\uFEFF"} {
				for _, end := range []string{"\n", "\r\n", "\r"} {
					data := encode(mark+strings.ReplaceAll(text, "\n", end), order)
					if got := textfile.Decode(data); got != text {
						t.Errorf("Decode(%q) = %q, want %q", data, got, text)
					}
				}
			}
		}
	}
}

func TestLines(t *testing.T) {
	for data, want := range map[string][]string{
		"":                           nil,
		"\n":                         {""},
		"a\n\nb":                     {"a", "", "b"},
		"a\r\nb\r\n":                 {"a", "b"},
		"caf\xe9\n":                  {"caf\xe9"},
		"\uFEFFa\n\uFEFFb\n":         {"a", "b"},
		"ab\nc\x00d\x00\r\x00\n\x00": {"ab", "cd"},
		"\xff\xfea\x00b":             {"a\uFFFD"},
	} {
		if got := textfile.Lines([]byte(data)); !slices.Equal(got, want) {
			t.Errorf("Lines(%q) = %q, want %q", data, got, want)
		}
	}
}
