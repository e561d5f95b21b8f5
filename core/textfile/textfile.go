// Package textfile reads the text files that users write by hand, however their
// editor or shell saved them.
package textfile

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const byteOrderMark = "\uFEFF"

// Decode returns the text of a file in UTF-8 or UTF-16, with or without a byte-order
// mark. Lines end in "\n" whether they ended in LF, CRLF or CR. Bytes in a legacy code
// page are left as they are, since nothing says which one it is.
func Decode(data []byte) string {
	text := strings.ReplaceAll(toUTF8(data), "\r\n", "\n")
	text = strings.ReplaceAll(text, "\r", "\n")
	// Files that were joined have a mark at the start of each part.
	return strings.ReplaceAll(strings.TrimPrefix(text, byteOrderMark), "\n"+byteOrderMark, "\n")
}

// Lines returns the lines of [Decode]'s text without their ends. Blank lines stay,
// so that line n is at index n-1.
func Lines(data []byte) []string {
	text := Decode(data)
	if text == "" {
		return nil
	}
	return strings.Split(strings.TrimSuffix(text, "\n"), "\n")
}

func toUTF8(data []byte) string {
	switch zero := bytes.IndexByte(data, 0); {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return fromUTF16(data, binary.LittleEndian)
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return fromUTF16(data, binary.BigEndian)
	case zero < 0:
		return string(data)
	case zero > 2 && data[zero-2] == '\n' && (len(data)-zero)%2 == 1 && bytes.HasSuffix(data, []byte("\r\x00\n\x00")):
		// Windows PowerShell's >> appends UTF-16 to a file in any encoding.
		return string(data[:zero-1]) + fromUTF16(data[zero-1:], binary.LittleEndian)
	case likelihood(data, binary.BigEndian) > likelihood(data, binary.LittleEndian):
		return fromUTF16(data, binary.BigEndian)
	default:
		return fromUTF16(data, binary.LittleEndian)
	}
}

// likelihood scores a byte order by the ASCII that it yields. A line end outweighs
// all else: letters with their bytes swapped are common in Chinese.
func likelihood(data []byte, order binary.ByteOrder) (score int64) {
	for i := 0; i+1 < len(data); i += 2 {
		switch unit := order.Uint16(data[i:]); {
		case unit == '\n' || unit == '\r':
			score += int64(len(data))
		case unit < utf8.RuneSelf:
			score++
		}
	}
	return score
}

func fromUTF16(data []byte, order binary.ByteOrder) string {
	units := make([]uint16, len(data)/2, len(data)/2+1)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	if len(data)%2 == 1 {
		units = append(units, utf8.RuneError)
	}
	return string(utf16.Decode(units))
}
