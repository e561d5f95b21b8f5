package record

import (
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestOnlyTheExactTextIsALink(t *testing.T) {
	link := Link{
		revision.Entry{Type: revision.Link, Address: storage.Address{Hash: storage.Hash{0xab}, Context: storage.ID{0xcd}}, Target: 7},
		revision.LinkSettings{Branch: storage.ID{0xef}, Flags: 1},
	}
	text := "lore-link\nrepository cd" + strings.Repeat("0", 30) + "\nrevision ab" + strings.Repeat("0", 62) +
		"\nnode 7\nbranch ef" + strings.Repeat("0", 30) + "\nflags 1\n"
	if parsed := ParseLink([]byte(text)); string(link.Text()) != text || parsed == nil || *parsed != link {
		t.Fatalf("the text is %q, and reads as %v", link.Text(), parsed)
	}
	for old, other := range map[string]string{
		"cd0": "000", "ab0": "AB0", "node 7": "node 07", "7": "4294967296", "flags 1\n": "flags 1", "1\n": "1\n\n", "\n": "\r\n", "branch ef": "branch ",
	} {
		if changed := strings.ReplaceAll(text, old, other); ParseLink([]byte(changed)) != nil {
			t.Errorf("%q reads as a link", changed)
		}
	}
}
