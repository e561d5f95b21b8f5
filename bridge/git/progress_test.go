package git

import (
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/lorebridge/lorebridge/core/progress"
)

func TestProgressIsTakenOutOfWhatGitSays(t *testing.T) {
	const said = "Cloning into bare repository 'copy'...\n" +
		"remote: Enumerating objects: 20, done.        \n" +
		"remote: Counting objects: 100% (20/20)        \rremote: Counting objects: 100% (20/20), done.        \n" +
		"Receiving objects:   5% (1/20)\rReceiving objects:  45% (9/20), 1.50 MiB | 3.00 MiB/s\r" +
		"fatal: early EOF\n"
	var (
		events []progress.Event
		rest   strings.Builder
	)
	filter := &progressFilter{report: func(e progress.Event) { events = append(events, e) }, rest: &rest}
	if _, err := io.Copy(filter, iotest.OneByteReader(strings.NewReader(said))); err != nil {
		t.Fatal(err)
	}
	want := []progress.Event{
		{Phase: "Counting objects", Done: 20, Total: 20},
		{Phase: "Receiving objects", Done: 1, Total: 20},
		{Phase: "Receiving objects", Done: 9, Total: 20, Bytes: 3 << 19},
	}
	if !slices.Equal(events, want) || rest.String() != "fatal: early EOF\n" {
		t.Errorf("got the events %v and the text %q", events, &rest)
	}
}
