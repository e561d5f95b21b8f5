package fields

import (
	"encoding/binary"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func TestFieldsComeBackUnlessCutShort(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text, number, fixed := rapid.String().Draw(t, "text"), rapid.Uint64().Draw(t, "number"), rapid.SliceOf(rapid.Byte()).Draw(t, "fixed")
		record := append(binary.AppendUvarint(AppendSized(nil, text), number), fixed...)

		r := NewReader(append(record[:len(record):len(record)], "rest"...))
		expect.Equal(t, "fields",
			[]any{string(r.Sized()), r.Number(), r.Fixed(len(fixed)), r.More(), string(r.Rest()), r.More(), r.Short()},
			[]any{text, number, fixed, true, "rest", false, false})

		r = NewReader(record[:rapid.IntRange(0, len(record)-1).Draw(t, "cut")])
		r.Sized()
		r.Number()
		expect.Equal(t, "last field of a short record", r.Fixed(len(fixed)), make([]byte, len(fixed)))
		expect.Equal(t, "short, and more", []bool{r.Short(), r.More()}, []bool{true, false})
	})
}

func TestAbsurdLengths(t *testing.T) {
	for _, record := range []string{"\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01x", "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01x"} {
		r := NewReader([]byte(record))
		expect.Equal(t, "length, short and more", []any{len(r.Sized()), r.Short(), r.More()}, []any{0, true, false})
	}
}

func TestAppendingToAFieldSparesTheNext(t *testing.T) {
	r := NewReader([]byte("\x01ab"))
	grown := append(r.Sized(), 'X')
	expect.Equal(t, "fields", []string{string(grown), string(r.Rest())}, []string{"aX", "b"})
}
