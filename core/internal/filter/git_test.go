package filter_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func gitPattern() *rapid.Generator[string] {
	piece := rapid.SampledFrom([]string{
		"a", "a", "b", "b", "A", ".c", "*", "*", "?", "[ab]", "[!a]", "[^b]", "[a-c]", "[b-a]", "[]a]", "[a-]", "[a/]", `[\]-b]`,
		"[[:upper:]]", "[[:punct:]b]", "[[:no:]]", "[[:a]", "[", `\`, `\a`, " ", `\ `, "!", `\!`, "#", `\#`, "{a,b}", "é", "\r",
	})
	name := rapid.OneOf(rapid.SampledFrom([]string{"a", "b", "*", "**", "***"}), rapid.Map(rapid.SliceOfN(piece, 0, 3), func(pieces []string) string {
		// Git changed its mind about "a**/b" in 2.52.
		return strings.ReplaceAll(strings.ReplaceAll(strings.Join(pieces, ""), "**", "*"), "**", "*")
	}))
	return rapid.Custom(func(t *rapid.T) string {
		return rapid.SampledFrom([]string{"", "", "", "!", "!", "/", "!/"}).Draw(t, "start") +
			strings.Join(rapid.SliceOfN(name, 1, 3).Draw(t, "names"), "/") +
			rapid.SampledFrom([]string{"", "", "", "/", " ", "\r"}).Draw(t, "end")
	})
}

func TestGitignoreAgreesWithGit(t *testing.T) {
	root := t.TempDir()
	git := func(args ...string) *exec.Cmd {
		command := exec.Command("git", append([]string{"-C", root, "-c", "core.ignoreCase=false", "-c", "core.excludesFile="}, args...)...)
		command.Env = append(os.Environ(), "GIT_CONFIG_NOSYSTEM=1", "GIT_CONFIG_GLOBAL="+os.DevNull)
		return command
	}
	if output, err := git("init", "--template=").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	dirs := []string{"a", "b", "a/a", "a/b", "b/a", "a/b/a", "a/a/b"}
	paths := slices.Clone(dirs)
	for _, dir := range append([]string{""}, dirs...) {
		if err := os.MkdirAll(filepath.Join(root, dir), 0o777); err != nil {
			t.Fatal(err)
		}
		for _, name := range []string{"a", "b", "ab", "aA", "a.c", ".c", "]", "-", "!a", "#", "a b", "é", "{a,b}"} {
			if path := strings.TrimPrefix(dir+"/"+name, "/"); !slices.Contains(dirs, path) {
				paths = append(paths, path)
			}
		}
	}
	rapid.Check(t, func(r *rapid.T) {
		for _, file := range []string{".gitignore", "a/.gitignore", "a/b/.gitignore"} {
			write(t, root, file, strings.Join(rapid.SliceOfN(gitPattern(), 0, 6).Draw(r, file), "\n")+"\n")
		}
		check := git("check-ignore", "--stdin", "-z", "--no-index")
		check.Stdin = strings.NewReader(strings.Join(paths, "\x00"))
		output, err := check.Output()
		if exit, ok := errors.AsType[*exec.ExitError](err); err != nil && (!ok || exit.ExitCode() != 1) {
			r.Fatal(err)
		}
		ignored := strings.Split(string(output), "\x00")
		top, _ := ignore(t, root)
		for _, path := range paths {
			if got := top.ExcludesPath(path, slices.Contains(dirs, path)); got != slices.Contains(ignored, path) {
				r.Fatalf("%q: excluded is %v, unlike in Git", path, got)
			}
		}
	})
}
