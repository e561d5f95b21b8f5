package gitserver

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/remote-helper/internal/replica"
)

// packets spells lines as packets, apart from "0000" and "0001".
func packets(lines ...string) string {
	var text strings.Builder
	for _, line := range lines {
		if line != "0000" && line != "0001" {
			line = fmt.Sprintf("%04x%s\n", len(line)+5, line)
		}
		text.WriteString(line)
	}
	return text.String()
}

func TestParseRoute(t *testing.T) {
	for path, want := range map[string]route{
		"/game.git/info/refs":                     {"game", refsRoute, ""},
		"/team/game/git-upload-pack":              {"team/game", uploadPack, ""},
		"/game.git.git/git-receive-pack":          {"game.git", receivePack, ""},
		"/team/game.git/info/lfs/objects/batch":   {"team/game", lfsRoute, "objects/batch"},
		"/a/info/lfs/b.git/info/refs":             {"a/info/lfs/b", refsRoute, ""},
		"/a/info/lfs/b.git/info/lfs/locks/verify": {"a/info/lfs/b", lfsRoute, "locks/verify"},
		"/game.git":      {},
		"/game.git/HEAD": {},
	} {
		if got, ok := parseRoute(path); got != want || ok != (want != route{}) {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
	}
}

func TestParseSSHCommand(t *testing.T) {
	for text, want := range map[string]sshCommand{
		"git-upload-pack '/team/game.git'":   {uploadPack, "team/game", ""},
		"git receive-pack '~/game/'":         {receivePack, "game", ""},
		"git-lfs-transfer game.git download": {lfsTransfer, "game", "download"},
		"":                                   {},
		"sh":                                 {},
		"git-upload-pack":                    {},
		"git-upload-archive 'game.git'":      {},
		"git-upload-pack 'game.git' upload":  {},
		"git-upload-pack 'game.git'; id":     {},
		"git-lfs-transfer game.git":          {},
	} {
		if got, err := parseCommand(text); (err == nil) != (want != sshCommand{}) || err == nil && got != want {
			t.Errorf("%q: got %v and %v, want %v", text, got, err, want)
		}
	}
}

func TestRequestsShareAnAnswerOnlyIfItSuitsBoth(t *testing.T) {
	before := &replica.View{}
	branchMoved := &replica.View{RefsSum: storage.Hash{1}}
	tagged := &replica.View{RefsSum: storage.Hash{2}, TagsSum: storage.Hash{2}}
	fetch := func(lines ...string) string {
		return packets("command=fetch", "agent=git/2.39", "0001") + packets(lines...) + "0000"
	}
	plain := fetch("want a", "want b", "done")
	for name, c := range map[string]struct {
		version    int
		one, other string
		later      *replica.View
		share      bool
	}{
		"another client": {2, plain, packets("command=fetch", "session-id=7", "0001", "no-progress", "want b", "want a", "want b", "done", "0000"), tagged, true},
		"another old client": {
			0, packets("want a ofs-delta thin-pack agent=x", "want b", "0000", "done"),
			packets("want b thin-pack ofs-delta session-id=7", "want a", "0000", "done"), tagged, true,
		},
		"other abilities":     {0, packets("want a ofs-delta", "0000", "done"), packets("want a", "0000", "done"), before, false},
		"a depth":             {2, plain, fetch("want a", "want b", "deepen 1", "done"), before, false},
		"a filter":            {2, plain, fetch("want a", "want b", "filter blob:none", "done"), before, false},
		"a have":              {2, plain, fetch("want a", "want b", "have c", "done"), before, false},
		"not done":            {2, plain, fetch("want a", "want b"), before, false},
		"a push elsewhere":    {2, fetch("want a", "include-tag"), fetch("want a", "include-tag"), branchMoved, true},
		"a new tag":           {2, fetch("want a", "include-tag"), fetch("want a", "include-tag"), tagged, false},
		"an excluded ref":     {2, fetch("want a", "deepen-not b"), fetch("want a", "deepen-not b"), branchMoved, false},
		"an old client's tag": {0, packets("want a include-tag", "0000", "done"), packets("want a include-tag", "0000", "done"), tagged, false},
	} {
		sum := func(text string, view *replica.View) storage.Hash {
			request, err := readFetch(strings.NewReader(text), c.version)
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			return request.sum(view)
		}
		if share := sum(c.one, before) == sum(c.other, c.later); share != c.share {
			t.Errorf("%s: sharing is %v", name, share)
		}
	}
}

func TestSkipperTakesAnyDivision(t *testing.T) {
	rest := packets("NAK", "0000") + "PACK"
	all := packets("first", "0000", "shallow 0000", "0000") + rest
	for size := 1; size <= len(all); size++ {
		var got bytes.Buffer
		s := &skipper{out: &got, sections: 2}
		for at := 0; at < len(all); at += size {
			part := all[at:min(len(all), at+size)]
			if n, err := s.Write([]byte(part)); n != len(part) || err != nil {
				t.Fatal(n, err)
			}
		}
		if got.String() != rest {
			t.Fatalf("in parts of %d: %q", size, &got)
		}
	}
}
