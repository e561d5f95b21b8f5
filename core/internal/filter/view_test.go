package filter_test

import (
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/filter"
)

func TestView(t *testing.T) {
	for _, test := range []struct{ rules, kept, excluded string }{
		{"", "a a/ a/b a~mine", ""},
		{"** !src/lib", "src/ src/lib/ SRC/Lib/a/b.c src/lib", "src a docs/ src/a.c src/other/ docs/src/lib/"},
		{"** !src/**", "src/ src/a src/a/b/c", "a b/"},
		{"** !src/lib *.tmp !keep.tmp", "src/lib/keep.tmp keep.tmp", "src/lib/a.tmp src/keep.tmp"},
		{"*.tmp !src/lib", "src/lib/a.tmp", "src/a.tmp"},
		{"** !src/lib src", "", "src/ src/lib/a"},
		{"engine !engine/*/docs/", "engine/ engine/a/ engine/a/docs/x", "engine/x engine/a/docs engine/a/b/"},
		{"** !art/**/*.png", "art/a.png art/b/ art/b/c/d.png", "art/a.psd art/b/c.psd b.png"},
		{"build !keep !**/also", "keep", "build/ build/keep build/also a/build/x"},
		{"out/ /top", "out a/top", "out/ a/out/ a/out/b top top/"},
		{"*.{png,jp{,e}g} {a/b,c}/d", "x.jpe x/c/d", "x.PNG y/x.jpg x.jpeg a/b/d c/d"},
		{"[a-c]?.[!o] [{]x", "d1.c a1.o a.c", "B1.c {x"},
		{`\!a !!b \#c #d ÄΣ`, "a #d", "!a b #c äς"},
		{"a/**/b", "b a/c", "a/b a/x/y/b a/x/b/c"},
	} {
		t.Run(test.rules, func(t *testing.T) {
			top, problems := filter.View("view", []byte(strings.ReplaceAll(test.rules, " ", " \n\t")))
			if problems != nil {
				t.Fatal(problems)
			}
			expect(t, top, test.kept, test.excluded)
		})
	}
}

func TestBadLinesLeaveTheOthers(t *testing.T) {
	for line, reason := range map[string]string{
		"a[b": `"[" is not closed`, "{a,b": `"{" is not closed`, `a\`: "nothing follows", `Build\Win64`: "separated by", "!": "no pattern",
		"./src": "from the top", "a//b": "empty name", "caf\xe9": "UTF-8", "[[:what:]]": "no class",
		strings.Repeat("{a,b}", 60): "more than 256", strings.Repeat("a", 5000): "longer than",
	} {
		top, problems := filter.View("view", []byte("before\n\n"+line+"\nafter"))
		if len(problems) != 1 || !strings.HasPrefix(problems[0].String(), "view:3: ") || !strings.Contains(problems[0].Reason, reason) {
			t.Errorf("%.20q gives %v, want %q", line, problems, reason)
		}
		expect(t, top, "other", "before after")
	}
}

func TestViewOfOnlyInclusionsIsReported(t *testing.T) {
	if _, problems := filter.View("view", []byte("# mine\n!src\n")); len(problems) != 1 || problems[0].Line != 2 {
		t.Errorf("problems are %v", problems)
	}
}

// A matcher that tried every way to place the stars would never finish.
func TestHostilePatternsEnd(t *testing.T) {
	top, _ := filter.View("view", []byte(strings.Repeat("*a", 100)+"*b*\n"+strings.Repeat("**/a/", 100)+"b\n"))
	name, path := strings.Repeat("a", 250), strings.Repeat("a/", 250)
	expect(t, top, name+" "+path+"c", name+"b "+path+"b")
}
