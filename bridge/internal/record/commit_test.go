package record

import (
	"strings"
	"testing"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestIdentities(t *testing.T) {
	for text, want := range map[string]string{
		"":                    "Unknown <>",
		"Ada":                 "Ada <>",
		"ada@example.com":     "ada <ada@example.com>",
		" Ada L  <a@b> ":      "Ada L <a@b>",
		"<a@b>":               "a <a@b>",
		"@b":                  "Unknown <@b>",
		"A>\nB\x00 <c> <d> e": "AB <c d e>",
	} {
		if got := gitIdentity(text); got != want {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestPredict(t *testing.T) {
	tree := git.SHA1.EmptyTree()
	for message, want := range map[string]string{"": "", "a": "a\n", "a\n\n": "a\n\n", "\x00\xff": "\uFFFD\xff\n"} {
		want = "tree " + tree.String() + "\nauthor Bo <> 1 +0000\ncommitter Bo <> 1 +0000\n\n" + want
		if got := Predict(tree, nil, Standard(storage.ID{}, 1999, message, "", "Bo")); string(got) != want {
			t.Errorf("the commit is %q, want %q", got, want)
		}
	}
}

func TestDescribe(t *testing.T) {
	const now = 1000
	for _, c := range []struct {
		committer, encoding, message string
		who, shown                   string
		seconds                      uint64
	}{
		{"B <b@c> 7 -0330", "", "Text\n\n", "B <b@c>", "Text", 7},
		{"B <b@c> 5000 +0000", "", "", "B <b@c>", "", now},
		{"B <b@c> -7 +0000", "", "", "B <b@c>", "", 3},
		{"B <b@c> 99999999999999999999 +0000", "", "", "B <b@c>", "", 3},
		{"No Address 7 +0000", "", "", "No Address", "", 7},
		{"J\xf6rg <>", "", "\x80", "Jörg <>", "€", 3},
		{"\xe1 <> 7 +0000", "KOI8-R", "\xc1", "А <>", "а", 7},
		{"", "unheard-of", strings.Repeat("€", maxMessage), "", strings.Repeat("€", maxMessage/3), 3},
	} {
		said := git.CommitFields{Author: []byte("A <a@b> 3 +0000"), Committer: []byte(c.committer), Encoding: []byte(c.encoding), Message: []byte(c.message)}
		m := Describe(said, storage.ID{}, time.Unix(now, 0))
		who, shown, milliseconds := m.Text(revision.KeyCommittedBy), m.Text(revision.KeyMessage), m.Number(revision.KeyTimestamp)
		if who != c.who || shown != c.shown || milliseconds != c.seconds*1000 {
			t.Errorf("%q is shown as %q at %d, with the message %.20q", c.committer, who, milliseconds, shown)
		}
	}
}
