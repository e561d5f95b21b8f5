package git

import (
	"bytes"
	"errors"
	"strings"
	"testing"
)

func TestMalformedObjectsAreDamage(t *testing.T) {
	id := strings.Repeat("a", 40)
	for _, body := range []string{"", "tree\n", "tree " + id[1:] + "\n", "parent " + id + "\ntree " + id + "\n"} {
		if _, err := ParseCommit([]byte(body)); !errors.Is(err, ErrDamaged) {
			t.Errorf("commit %q: %v", body, err)
		}
	}
	if _, err := ParseTag([]byte("type commit\nobject " + id + "\n")); !errors.Is(err, ErrDamaged) {
		t.Errorf("tag: %v", err)
	}
	raw := id[:20]
	for _, body := range []string{"", "100644", "100644 name", "100644 a\x00" + raw[1:], " a\x00" + raw, "100644 \x00" + raw, "100648 a\x00" + raw} {
		if _, _, err := SHA1.CutEntry([]byte(body)); !errors.Is(err, ErrDamaged) {
			t.Errorf("tree %q: %v", body, err)
		}
	}
}

func FuzzCutEntryLosesNothing(f *testing.F) {
	f.Add([]byte("040000 a b\x00" + strings.Repeat("\x00", 20) + "rest"))
	f.Fuzz(func(t *testing.T, body []byte) {
		if entry, rest, err := SHA1.CutEntry(body); err == nil && !bytes.Equal(append(entry.Append(nil), rest...), body) {
			t.Errorf("%q became %q and %q", body, entry, rest)
		}
	})
}
