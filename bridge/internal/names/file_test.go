package names

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestToLore(t *testing.T) {
	for _, c := range []struct {
		git     string
		ordinal int
		lore    string
	}{
		{"README.md", 1, "README.md"},
		{"README.md", 2, "README%~n2~.md"},
		{".profile", 3, ".profile%~n3~"},
		{"100%~", 1, "100%~"},
		{`a\b`, 1, "a%~5C~b"},
		{"caf\xe9\xff", 1, "caf%~E9FF~"},
		{"a%~5C~b", 1, "a%~25~~5C~b"},
		{".LORE", 1, "%~2E~LORE"},
		{".urc", 2, "%~2E~urc%~n2~"},
		{".git", 1, "%~2E~git"},
		{"GIT~1", 1, "%~47~IT~1"},
		{"..", 1, "%~2E~."},
		{"a/b", 1, "%~612F~b"},
	} {
		if got := ToLore(c.git, c.ordinal); got != c.lore {
			t.Errorf("ToLore(%q, %d) = %q, want %q", c.git, c.ordinal, got, c.lore)
		}
	}
}

// awkwardName joins pieces that the rules treat specially.
var awkwardName = rapid.Custom(func(t *rapid.T) string {
	pieces := []string{
		"a", "A", ".", "_", " ", ":", "%", "~", "%~", "%~n2~", "%~2E~", "%~5C~", "n2", "2E", `\`, "/", "\xff", "é", "\xc3",
		"\u200c", ".git", "git", "git~1", ".lore", ".urc", strings.Repeat("x", 495),
	}
	return strings.Join(rapid.SliceOfN(rapid.SampledFrom(pieces), 1, 5).Draw(t, "pieces"), "")
})

var shortened = regexp.MustCompile(`%~x[0-9A-F]{16}~$`)

func TestNamesComeBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, name := range rapid.SliceOfN(awkwardName, 10, 10).Draw(t, "names") {
			for ordinal := 1; ordinal <= 2; ordinal++ {
				lore := ToLore(name, ordinal)
				if err := revision.CheckName(lore); err != nil {
					t.Fatal(err)
				}
				wantName, wantOrdinal := name, ordinal
				if !safeInGit(name) || shortened.MatchString(lore) {
					wantName, wantOrdinal = "", 0
				}
				if got, gotOrdinal := Decode(lore); got != wantName || gotOrdinal != wantOrdinal {
					t.Fatalf("%q became %q, which decodes to %q with ordinal %d", name, lore, got, gotOrdinal)
				}
			}
		}
	})
}

func TestDirectoryNamesAreSafeAndDistinct(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		all := rapid.SliceOfNDistinct(awkwardName, 5, 25, rapid.ID).Draw(t, "names")
		forwards := NewDirectory(all)
		slices.Reverse(all)
		backwards, taken := NewDirectory(all), map[string]bool{}
		for _, lore := range all {
			name := forwards.ToGit(lore)
			if !safeInGit(name) || taken[name] || name != backwards.ToGit(lore) {
				t.Fatalf("%q is named %q, which is unsafe, taken or depends on order", lore, name)
			}
			taken[name] = true
		}
	})
}

func TestDirectoryNames(t *testing.T) {
	want := Directory{
		"a%~n2~": "a%~n2~", "b%~n2~": "b", "b%~n3~": "b%~n3~", "c%~5C~": `c\`, "c%~5c~": "c%~5c~", "%~41~": "%~41~", "d%~n1~": "d%~n1~",
		"%~2E~git": "%~2E~git", ".git": "%~2E~git_", "%~2E~lore": ".lore", "e\x00": "%~6500~",
		"f%~n2147483647~": "f", "g%~n2147483648~": "g%~n2147483648~",
		".git%~5C~x": ".git%~5C~x", "x%~5C~.git": "x%~5C~.git", ".git%~FF~": ".git%~FF~",
	}
	if got := NewDirectory(append(slices.Collect(maps.Keys(want)), "a", ".gitignore")); !maps.Equal(got, want) {
		t.Errorf("the names are %q", got)
	}
}

func TestLongNameIsShortenedToWholeCharacters(t *testing.T) {
	long := strings.Repeat("€", 334)
	hash := storage.Sum([]byte(long))
	if got, want := ToLore(long, 1), fmt.Sprintf("%s%%~x%X~", long[:198], hash[:8]); got != want {
		t.Errorf("the name is %q, want %q", got, want)
	}
}
