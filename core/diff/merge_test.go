package diff

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

var shorten = strings.NewReplacer("<<<<<<< ours\n", "<", "||||||| original\n", "|", "=======\n", "=", ">>>>>>> theirs\n", ">", "\n", "")

func TestMerge(t *testing.T) {
	for name, c := range map[string]struct {
		base, ours, theirs, want string
		showBase                 bool
	}{
		"apart":             {"abc", "Xbc", "abY", "XbY", false},
		"the same edit":     {"abcde", "aXcde", "aXcdY", "aXcdY", false},
		"deletions":         {"abcde", "bcde", "abc", "bc", false},
		"overlap":           {"abc", "aXc", "aYc", "a<X=Y>c", false},
		"touching":          {"abcd", "aXcd", "abYd", "a<Xc=bY>d", false},
		"one place":         {"ab", "aXb", "aYb", "a<X=Y>b", false},
		"edit and delete":   {"abc", "aXc", "ac", "a<X=>c", false},
		"chain":             {"abcde", "XbYdZ", "aPcQe", "<XbYdZ=aPcQe>", false},
		"agreed lines":      {"a", "PXQ", "PYQ", "P<X=Y>Q", false},
		"with the base":     {"a", "PXQ", "PYQ", "<PXQ|a=PYQ>", true},
		"close conflicts":   {"abcde", "XbcdX", "YbcdY", "<XbcdX=YbcdY>", false},
		"distant conflicts": {"abcdef", "XbcdeX", "YbcdeY", "<X=Y>bcde<X=Y>", false},
		"an edit between":   {"abcde", "XbcdX", "YbZdY", "<X=Y>bZd<X=Y>", false},
		"no base":           {"", "aX", "aY", "a<X=Y>", false},
		"repeated lines":    {"zabbbc", "Xabbbbc", "zabbbbc", "Xabbbbc", false},
	} {
		t.Run(name, func(t *testing.T) {
			merged, conflicts := Merge(spell(c.base), spell(c.ours), spell(c.theirs), MergeOptions{ShowBase: c.showBase})
			expect.Equal(t, "text", shorten.Replace(string(merged)), c.want)
			expect.Equal(t, "conflicts", conflicts, strings.Count(c.want, "<"))
			expect.Equal(t, "has markers", HasMarkers(merged), conflicts > 0)
		})
	}
}

func TestMergeOfTouchingEdits(t *testing.T) {
	for name, c := range map[string]struct{ base, ours, theirs, want string }{
		"neighbours":         {"abcd", "aXcd", "abYd", "aXYd"},
		"chain":              {"abcde", "XXbYdZ", "aPcQQe", "XXPYQQZ"},
		"added after":        {"ab", "aX", "abY", "aXY"},
		"added before":       {"ab", "aX", "aYb", "aYX"},
		"beside a deletion":  {"abc", "ac", "abY", "aY"},
		"after other edits":  {"zqabc", "qaXc", "zqabY", "qaXY"},
		"one line":           {"abc", "aXc", "aYc", "a<X=Y>c"},
		"one place":          {"ab", "aXb", "aYb", "a<X=Y>b"},
		"added inside":       {"abcd", "aXd", "abYcd", "a<X=bYc>d"},
		"either equal line":  {"abcbd", "aXYbZ", "aQcbd", "a<XYbZ=Qcbd>"},
		"the same line anew": {"ab", "aXY", "abY", "a<X=b>Y"},
	} {
		merged, _ := Merge(spell(c.base), spell(c.ours), spell(c.theirs), MergeOptions{AllowTouching: true})
		expect.Equal(t, name, shorten.Replace(string(merged)), c.want)
	}
}

func TestMarkers(t *testing.T) {
	options := MergeOptions{Labels: Labels{"b", "o\nx", "t"}, ShowBase: true, MarkerSize: 2}
	merged, _ := Merge([]byte("a\r\n1"), []byte("a\r\n2"), []byte("a\r\n3"), options)
	expect.Equal(t, "text", string(merged), "a\r\n<< o x\r\n2\r\n|| b\r\n1\r\n==\r\n3\r\n>> t\r\n")

	merged, _ = Merge([]byte("a\nb\nc"), []byte("X\nb\nc"), []byte("a\nb\nY"), options)
	expect.Equal(t, "text with an open last line", string(merged), "X\nb\nY")

	for text, want := range map[string]bool{
		"Title\n=======\n": false, "<<<<<<<< long\n": false, " >>>>>>> theirs\n": false, ">>>>>>>quoted\n": false,
		"a\n>>>>>>> theirs\r\n": true, "<<<<<<<": true,
	} {
		expect.Equal(t, "markers in "+text, HasMarkers([]byte(text)), want)
	}
}

func TestMergeLaws(t *testing.T) {
	letters := rapid.StringMatching(`[a-e]{0,14}`)
	rapid.Check(t, func(t *rapid.T) {
		base, ours, theirs := spell(letters.Draw(t, "base")), spell(letters.Draw(t, "ours")), spell(letters.Draw(t, "theirs"))
		options := MergeOptions{Algorithm: rapid.SampledFrom([]Algorithm{Myers, Histogram}).Draw(t, "algorithm")}
		options.AllowTouching = rapid.Bool().Draw(t, "touching")
		for _, sides := range [][2][]byte{{base, ours}, {ours, base}, {ours, ours}} {
			merged, _ := Merge(base, sides[0], sides[1], options)
			expect.Bytes(t, "a merge of one edit", merged, ours)
		}
		merged, conflicts := Merge(base, ours, theirs, options)
		swapped, swappedConflicts := Merge(base, theirs, ours, options)
		if expect.Equal(t, "clean both ways", conflicts == 0, swappedConflicts == 0); conflicts == 0 {
			expect.Bytes(t, "the swapped merge", swapped, merged)
		}
	})
}
