package git

import (
	"os/exec"
	"testing"
)

func TestValidRefNameAgreesWithGit(t *testing.T) {
	for _, name := range []string{
		"a", "a/b", "-a", "@", "a@b", "a.lock.b", "a./b", "größe", "a]", "{a}", "", "a/", "a//b", ".a", "a/.b", "a.", "a..b",
		"a.lock", "a.lock/b", "a@{b", "a b", "a\tb", "a\x7f", "a~", "a^", "a:", "a?", "a*", "a[", `a\b`,
	} {
		name = BranchPrefix + name
		if want := exec.Command("git", "check-ref-format", name).Run() == nil; ValidRefName(name) != want {
			t.Errorf("Git says %t of %q", want, name)
		}
	}
}

func TestObstacle(t *testing.T) {
	set := NewRefSet()
	set.Add("refs/a/b")
	for name, blocked := range map[string]bool{"refs/a/b": true, "refs/a": true, "refs/a/b/c/d": true, "refs/a/bc": false, "refs/A": false} {
		if got := set.Obstacle(name); (got == "refs/a/b") != blocked {
			t.Errorf("the obstacle to %s is %q", name, got)
		}
	}
}
