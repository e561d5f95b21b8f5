package filter

import "testing"

func TestLiteralExcludesJustItsPath(t *testing.T) {
	for path, other := range map[string]string{
		"a/b": "x/a/b", "a*": "ab", "[ab]": "a", "{a,b}": "a", "q?": "qq", "!a": "a", "#a": "a", "two\nlines": "two", "two words": "two", "wide\u3000": "wide",
	} {
		view, problems := View("", []byte(Literal(path)+"\n"))
		if len(problems) > 0 || !view.ExcludesPath(path, false) || view.ExcludesPath(other, false) {
			t.Errorf("%q does not exclude %q and spare %q: %v", Literal(path), path, other, problems)
		}
	}
}
