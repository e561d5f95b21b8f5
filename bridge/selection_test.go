package bridge

import "testing"

func TestSelectionMatches(t *testing.T) {
	for _, c := range []struct {
		pattern, name string
		want          bool
	}{
		{"main", "refs/heads/main", true},
		{"main", "refs/heads/maintenance", false},
		{"main", "refs/remotes/origin/main", false},
		{"release/", "refs/heads/release/1", true},
		{"notes", "refs/notes/commits", true},
		{"v1.*", "refs/tags/v1.2/final", true},
		{"v1.?", "refs/tags/v1x2", false},
		{"refs/tags/v?", "refs/heads/v1", false},
	} {
		if got := Select([]string{c.pattern}).Matches(c.name); got != c.want {
			t.Errorf("%q against %s: %v", c.pattern, c.name, got)
		}
	}
}
