package lfs_test

import (
	"crypto/sha256"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/bridge/lfs"
)

var hello = lfs.Pointer{OID: sha256.Sum256([]byte("hello")), Size: 5}

func TestSpellingsOfAPointer(t *testing.T) {
	text := string(hello.Text())
	swap := func(old, next string) string { return strings.ReplaceAll(text, old, next) }
	shortest := strings.TrimSpace(swap("https://git-lfs.github.com/spec/v1", "http://git-media.io/v/2"))
	if len(shortest) != lfs.MinPointerSize {
		t.Errorf("the shortest pointer has %d bytes", len(shortest))
	}
	for spelling, want := range map[string]bool{
		text: true, shortest: true, swap("\n", "\r\n"): true, swap("\n", "\n\n"): true, " \n" + text: true, swap("size 5", "size 05"): true,
		swap("oid", "ext-0-zip sha256:"+hello.OID.String()+"\noid"): true,

		"": false, "# " + text: false, text + "more 1\n": false, text + strings.Repeat("\n", 1000): false, swap("v1", "v2"): false,
		swap("size 5", "size -5"): false, swap("size 5\n", ""): false, swap("2cf2", "2CF2"): false, swap("2cf2", "2cf"): false,
	} {
		if got, ok := lfs.Parse([]byte(spelling)); ok != want || ok && got != hello {
			t.Errorf("%q gives %v, %v", spelling, got, ok)
		}
	}
}

func TestCheckPassesOnlyThePointersContent(t *testing.T) {
	for content, want := range map[string]error{"hello": nil, "hell": lfs.ErrWrong, "hello!": lfs.ErrWrong, "jello": lfs.ErrWrong} {
		if _, err := io.ReadAll(hello.Check(strings.NewReader(content))); !errors.Is(err, want) {
			t.Errorf("%q gives %v", content, err)
		}
	}
}
