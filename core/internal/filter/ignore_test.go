package filter_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/filter"
)

func write(t testing.TB, root, file, text string) {
	t.Helper()
	path := filepath.Join(root, file)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

// ignore returns the rules of a tree, and where their problems gather as "file:line".
func ignore(t testing.TB, root string) (filter.Dir, *[]string) {
	t.Helper()
	var lock sync.Mutex
	var problems []string
	top, err := filter.Ignore(root, func(p filter.Problem) {
		lock.Lock()
		defer lock.Unlock()
		problems = append(problems, fmt.Sprintf("%s:%d", p.File, p.Line))
	})
	if err != nil {
		t.Fatal(err)
	}
	return top, &problems
}

// expect takes paths separated by spaces, of which directories end in a slash.
func expect(t *testing.T, top filter.Dir, kept, excluded string) {
	t.Helper()
	for want, paths := range map[bool]string{false: kept, true: excluded} {
		for path := range strings.FieldsSeq(paths) {
			if got := top.ExcludesPath(strings.CutSuffix(path, "/")); got != want {
				t.Errorf("%s: excluded is %v", path, got)
			}
		}
	}
}

func TestIgnoreTakesTheFirstKindOfFile(t *testing.T) {
	root := t.TempDir()
	write(t, root, ".lore/ignore", "private\n")
	write(t, root, "sub/.gitignore", "git\n!private\n!*~mine\n")
	top, _ := ignore(t, root)
	expect(t, top, "git sub/Git a~mined a~loretemp", "sub/git sub/private sub/a~mine a~THEIRS a~base/x a.~loretemp")
	write(t, root, ".urcignore", "urc\n")
	top, _ = ignore(t, root)
	expect(t, top, "sub/git", "urc private a~mine")
	write(t, root, ".loreignore", "")
	top, _ = ignore(t, root)
	expect(t, top, "sub/git urc", "private a~mine")
}

const engineRules = `# Everything, but for directories and known kinds
*
!*/
!*.cpp
!**/Build/*.xml
!**/Content/**
/[Ll]ibrary/
Intermediate/
**/Plugins/*/Binaries/*
!**/Binaries/ThirdParty/
broken[
*.gen.cpp
`

func TestGameEngineRules(t *testing.T) {
	var utf16 strings.Builder
	for _, c := range []byte(strings.ReplaceAll(engineRules, "\n", "\r\n")) {
		utf16.Write([]byte{c, 0})
	}
	for _, file := range []string{".loreignore", ".gitignore"} {
		for _, text := range []string{engineRules, "\uFEFF" + engineRules, "\xff\xfe" + utf16.String()} {
			root := t.TempDir()
			write(t, root, file, text)
			top, problems := ignore(t, root)
			expect(t, top, "a.cpp Game/Source/ Game/Source/a.cpp Game/Build/b.xml Game/Content/Maps/m.umap Plugins/P/Binaries/ThirdParty/a.cpp",
				"a.o Game/a.o Game/a.gen.cpp Game/b.xml Library/ Library/a.cpp Game/Intermediate/ Intermediate/Content/a "+
					"Plugins/P/Binaries/Win64/ Plugins/P/Binaries/ThirdParty/a.o")
			if want := []string{file + ":11"}; !slices.Equal(*problems, want) {
				t.Errorf("problems are %q, want %q", *problems, want)
			}
		}
	}
}

func TestRulesAreNotReadThroughLinks(t *testing.T) {
	root, outside := t.TempDir(), t.TempDir()
	write(t, outside, ".gitignore", "x\n")
	write(t, outside, "deep/.gitignore", "y\n")
	for link, target := range map[string]string{"link": "", ".gitignore": ".gitignore", ".loreignore": ".gitignore"} {
		if err := os.Symlink(filepath.Join(outside, target), filepath.Join(root, link)); err != nil {
			t.Skip(err)
		}
	}
	top, problems := ignore(t, root)
	expect(t, top, "x link/x link/deep/y", "")
	if want := []string{".loreignore:0", ".gitignore:0"}; !slices.Equal(*problems, want) {
		t.Errorf("problems are %q, want %q", *problems, want)
	}
}

func TestGitignoreProblemsAreReportedOnce(t *testing.T) {
	root := t.TempDir()
	write(t, root, ".gitignore", "out/\nIcon\r\r\n")
	write(t, root, "out/.gitignore", "never read[\n")
	write(t, root, "sub/.gitignore", "[\nx\n")
	top, problems := ignore(t, root)
	var walkers sync.WaitGroup
	for range 4 {
		walkers.Go(func() { expect(t, top, "sub/y Icon", "sub/x out/y") })
	}
	walkers.Wait()
	if !top.Excludes("Icon\r", false) {
		t.Error("a CR in a name was lost")
	}
	if want := []string{"sub/.gitignore:1"}; !slices.Equal(*problems, want) {
		t.Errorf("problems are %q, want %q", *problems, want)
	}
}

func BenchmarkExcludes(b *testing.B) {
	rules := engineRules
	for i := range 100 {
		rules += fmt.Sprintf("*.ext%d\nname%d\n/top/dir%d/*.o\n", i, i, i)
	}
	root := b.TempDir()
	write(b, root, ".loreignore", rules)
	top, _ := ignore(b, root)
	dir := top.Enter("Game").Enter("Source")
	for b.Loop() {
		dir.Excludes("CharacterMovement.cpp", false)
	}
}
