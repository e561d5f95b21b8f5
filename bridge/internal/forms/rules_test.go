package forms

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

var (
	patterns = []string{
		"*", "*.bin", "*.BIN", "a.bin", "/a.bin", "art/*", "art/**", "art/", "art", "**/raw/*.bin", "art/**/a.bin", "raw/a.bin", "?.bin", "[ab].*", "[!a].bin",
		`"my file.bin"`, "my[[:space:]]file.bin", `"caf\303\251.bin"`, `"open`, `\#.bin`, "#.bin", "!a.bin", `a\.bin`, "**", "**.bin", "[a", "./a.bin", "art//a.bin",
		"[attr]big", "[attr]big", "[attr]small", "  *.bin",
	}
	settings = []string{
		"filter=lfs", "filter=lfs", "filter=lfs diff=lfs -text", "-filter", "!filter", "filter", "filter=other", "filter=LFS", "filter=lfs\t-filter",
		"-filter filter=lfs", "big", "big", "-big", "big=yes", "small", "big -filter", "filter=lfs small", "text", "binary", "filter=lfs b@d", "",
	}
	dirs  = []string{"", "art", "raw"}
	files = []string{"a.bin", "b.txt", "A.BIN", "my file.bin", "café.bin", "#.bin", "!a.bin"}
)

func drawRules(random *rand.Rand) string {
	text, end := []string{"", "\uFEFF"}[random.IntN(2)], []string{"\n", "\r\n"}[random.IntN(2)]
	for range random.IntN(7) {
		text += patterns[random.IntN(len(patterns))] + " " + settings[random.IntN(len(settings))] + end
	}
	return text
}

func TestRulesTrackWhatGitDoes(t *testing.T) {
	top, random, tracked := t.TempDir(), rand.New(rand.NewPCG(1, 2)), 0
	git := func(input string, args ...string) string {
		command := exec.Command("git", append([]string{"-C", top, "-c", "core.ignoreCase=false", "-c", "core.attributesFile="}, args...)...)
		command.Stdin = strings.NewReader(input)
		out, err := command.Output()
		if err != nil {
			t.Fatal(err)
		}
		return string(out)
	}
	git("", "init", "--template=")
	for range 150 {
		var (
			s           *scope
			ours, shown = map[string]bool{}, ""
			asked       strings.Builder
		)
		for depth := range dirs {
			dir, text := strings.Join(dirs[1:depth+1], "/"), drawRules(random)
			if err := os.MkdirAll(filepath.Join(top, dir), 0o777); err != nil {
				t.Fatal(err)
			}
			if err := os.WriteFile(filepath.Join(top, dir, RulesFile), []byte(text), 0o666); err != nil {
				t.Fatal(err)
			}
			s, shown = newScope(s, dirs[depth], parseRules(text)), shown+fmt.Sprintf("/%s: %q\n", dir, text)
			for _, name := range files {
				path := strings.TrimPrefix(dir+"/"+name, "/")
				ours[path] = s.tracks(name)
				asked.WriteString(path + "\x00")
			}
		}
		answers := strings.Split(git(asked.String(), "check-attr", "-z", "--stdin", "filter"), "\x00")
		for ; len(answers) >= 3; answers = answers[3:] {
			if ours[answers[0]] != (answers[2] == "lfs") {
				t.Fatalf("Git gives %s the filter %q under\n%s", answers[0], answers[2], shown)
			} else if ours[answers[0]] {
				tracked++
			}
		}
	}
	if tracked < 200 {
		t.Errorf("only %d files were tracked, which proves little", tracked)
	}
}
