package mirror

import (
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// A commit is named by the letters of its history, so "ab" is a child of "a", and "" is no ref.
func commit(history string) git.ID {
	if history == "" {
		return git.ID{}
	}
	return git.IDFrom([]byte(history + strings.Repeat(" ", 20-len(history))))
}

func containsByLetters(newer, older git.ID) bool {
	return !strings.ContainsFunc(string(older.Bytes()), func(letter rune) bool { return !strings.ContainsRune(string(newer.Bytes()), letter) })
}

func TestDecisions(t *testing.T) {
	const branch, tag, notes, pull = "refs/heads/b", "refs/tags/t", "refs/notes/commits", "refs/pull/1/head"
	var (
		plain    = policy{direction: Both}
		liberal  = policy{direction: Both, prune: true, allowRewrites: true}
		inwards  = policy{direction: GitToLore, prune: true, allowRewrites: true}
		cutOver  = policy{direction: LoreToGit, cutOver: true}
		outwards = policy{direction: LoreToGit, prune: true, allowRewrites: true}
	)
	for _, c := range []struct {
		policy                  policy
		name, agreed, git, lore string
		status                  Status
		to                      Side
	}{
		{plain, branch, "", "a", "", Created, Lore},
		{liberal, tag, "", "", "a", Created, Git},
		{plain, branch, "a", "ab", "a", Updated, Lore},
		{plain, notes, "a", "a", "ab", Updated, Git},
		{plain, branch, "a", "ab", "abc", Updated, Git},
		{plain, branch, "", "ab", "a", Updated, Lore},
		{liberal, branch, "a", "ab", "ac", Diverged, ""},
		{liberal, branch, "", "ab", "ac", Diverged, ""},
		{plain, branch, "ab", "ac", "ab", Rewritten, Lore},
		{plain, branch, "ab", "ab", "a", Rewritten, Git},
		{liberal, branch, "ab", "ac", "ab", Forced, Lore},
		{liberal, branch, "ab", "ac", "abd", Diverged, ""},
		{liberal, branch, "ab", "a", "abc", Diverged, ""},
		{plain, branch, "ab", "ac", "abcm", Updated, Git},
		{plain, branch, "ab", "a", "ac", Updated, Git},
		{plain, tag, "a", "ab", "a", Rewritten, Lore},
		{liberal, tag, "a", "a", "ab", Forced, Git},
		{liberal, tag, "", "ab", "a", Diverged, ""},
		{plain, branch, "a", "", "a", Unpruned, Lore},
		{liberal, tag, "a", "a", "", Deleted, Git},
		{liberal, branch, "a", "", "ab", Conflict, ""},
		{liberal, notes, "a", "ab", "", Conflict, ""},

		{inwards, branch, "a", "ab", "a", Updated, Lore},
		{inwards, branch, "a", "a", "ab", Skipped, Git},
		{inwards, branch, "a", "a", "", Skipped, Git},
		{inwards, branch, "a", "ab", "ac", Diverged, ""},
		{outwards, branch, "", "a", "", Skipped, Lore},
		{outwards, branch, "ab", "ac", "ab", Skipped, Lore},
		{outwards, branch, "a", "a", "", Deleted, Git},

		{cutOver, branch, "a", "a", "ab", Updated, Git},
		{cutOver, branch, "a", "ab", "a", Stray, Lore},
		{cutOver, tag, "", "a", "", Stray, Lore},
		{cutOver, branch, "a", "ab", "", Stray, Lore},
		{cutOver, branch, "a", "ab", "ac", Diverged, ""},
		{cutOver, branch, "ab", "ac", "ab", Diverged, ""},
		{cutOver, branch, "ab", "a", "ab", Updated, Git},
		{cutOver, branch, "a", "", "ab", Created, Git},
		{cutOver, branch, "a", "a", "", Unpruned, Git},
		{cutOver, branch, "ab", "ab", "ac", Rewritten, Git},

		{plain, pull, "ab", "ac", "ab", Forced, Lore},
		{liberal, pull, "", "", "a", "", Lore},
		{plain, pull, "a", "", "a", "", Lore},
		{liberal, pull, "a", "", "a", Deleted, Lore},
		{cutOver, pull, "", "a", "", "", Lore},
		{liberal, "refs/stash", "", "", "a", "", Lore},
	} {
		got := c.policy.decide(c.name, Values{commit(c.git), commit(c.lore), commit(c.agreed)}, containsByLetters)
		if got.Status != c.status || got.To != c.to {
			t.Errorf("%+v: got %q to %q", c, got.Status, got.To)
		}
	}
}

func TestLocationsOfOneRepository(t *testing.T) {
	for want, spellings := range map[string][]string{
		"git.example.com/studio/game": {
			"https://git.example.com/studio/game.git", "https://ada:p@ss@Git.Example.com:443/studio/game/", "git@git.example.com:studio/game.git",
			"ssh://git@git.example.com:22/studio/game", "http://git.example.com/studio/game?token=secret", "ada@git.example.com:/studio/game",
		},
		"git.example.com:8443/game": {"https://git.example.com:8443/game"},
		"git.example.com/~ada/game": {"ada@git.example.com:game.git", "ssh://git.example.com/~ada/game"},
	} {
		for _, url := range spellings {
			if got := identifyURL(url); got != want {
				t.Errorf("%s is %s, want %s", url, got, want)
			}
		}
	}
}
