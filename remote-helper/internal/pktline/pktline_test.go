package pktline_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

func TestPacketsAreSpelledAsGitSpellsThem(t *testing.T) {
	var sent bytes.Buffer
	w := pktline.NewWriter(&sent)
	w.Line("command=%s", "fetch")
	w.Delimiter()
	_, _ = w.Band(2).Write([]byte("hi"))
	w.Flush()
	if want := "0012command=fetch\n00010007\x02hi0000"; sent.String() != want || w.Err() != nil {
		t.Fatalf("wrote %q, %v", &sent, w.Err())
	}
	sent.WriteString("PACK")
	r := pktline.NewReader(&sent)
	if lines, end, err := r.Lines(100); !slices.Equal(lines, []string{"command=fetch"}) || end != pktline.Delimiter || err != nil {
		t.Fatal(lines, end, err)
	}
	if lines, end, err := r.Lines(100); !slices.Equal(lines, []string{"\x02hi"}) || end != pktline.Flush || err != nil || sent.String() != "PACK" {
		t.Fatal(lines, end, err, &sent)
	}
}

func TestLongDataIsSplit(t *testing.T) {
	var sent bytes.Buffer
	data := bytes.Repeat([]byte("0123456"), pktline.MaxPayload)
	if n, err := pktline.NewWriter(&sent).Write(data); n != len(data) || err != nil {
		t.Fatal(n, err)
	}
	var joined []byte
	for r := pktline.NewReader(&sent); sent.Len() > 0; {
		_, payload, err := r.Next()
		if err != nil {
			t.Fatal(err)
		}
		joined = append(joined, payload...)
	}
	if !bytes.Equal(joined, data) {
		t.Fatal("the data changed")
	}
}

func TestBadInput(t *testing.T) {
	for input, want := range map[string]error{
		"": io.EOF, "00": io.ErrUnexpectedEOF, "0008": io.ErrUnexpectedEOF, "0005a": io.ErrUnexpectedEOF,
		"0003": pktline.ErrMalformed, "zzzz": pktline.ErrMalformed, "fff1": pktline.ErrMalformed,
		strings.Repeat("0004", 26) + "0000": pktline.ErrMalformed,
	} {
		if _, _, err := pktline.NewReader(strings.NewReader(input)).Lines(100); !errors.Is(err, want) {
			t.Errorf("%q: %v, not %v", input, err, want)
		}
	}
}
