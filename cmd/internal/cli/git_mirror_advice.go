package cli

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/bridge/mirror"
	"github.com/lorebridge/lorebridge/core/connect"
)

// advise says how to settle a ref, or to get back a tip. The commands work in any Git clone.
func (p pair) advise(o mirror.Outcome, isCutOver bool) (lead string, commands []string) {
	name, source := quoteWord(o.Name), mirror.Git
	if isCutOver {
		source = mirror.Lore
	}
	fetch := func(side mirror.Side, ref string) string { return fmt.Sprintf("git fetch %s %s", p.url(side), ref) }
	copyFrom := func(side mirror.Side, flags string) string {
		return fmt.Sprintf("%s && git push %s%s FETCH_HEAD:%s", fetch(side, name), flags, p.url(side.Other()), name)
	}
	switch {
	case o.Kept != "":
		return "To get the old tip back, in a Git clone:", []string{fetch(o.KeptIn, quoteWord(o.Kept)) + " && git branch recovered FETCH_HEAD"}
	case o.Status == mirror.Diverged && !strings.HasPrefix(o.Name, git.BranchPrefix):
		return "To settle it, keep Git's value or Lore's. In a Git clone, run one of:",
			[]string{copyFrom(mirror.Git, "--force "), copyFrom(mirror.Lore, "--force ")}
	case o.Status == mirror.Diverged:
		return "To settle it, merge the two in a Git clone:", []string{
			fetch(mirror.Git, name) + " && git switch --detach FETCH_HEAD",
			fmt.Sprintf("git pull --no-rebase --no-edit %s %s", p.url(mirror.Lore), name),
			fmt.Sprintf("git push %s HEAD:%s", p.url(source), name),
		}
	case o.Status == mirror.Conflict:
		return "To settle it, bring it back or delete it on both sides. In a Git clone, run one of:",
			[]string{copyFrom(holder(o), ""), fmt.Sprintf("git push %s :%s", p.url(holder(o)), name)}
	case o.Status == mirror.Rewritten:
		return "To settle it, pass the rewrite on, or undo it in a Git clone. Run one of:",
			[]string{p.command("mirror --allow-rewrites --ref " + name), copyFrom(o.To, "--force ")}
	case o.Status == mirror.Stray && p.c.Bool("rollback"):
		return "It stays in Git, and after the rollback a pass treats it like any other change.", nil
	case o.Status == mirror.Stray && !o.Lore.IsZero():
		return "If that work is wanted, take it to Lore from a Git clone; if not, give Git Lore's value. Run one of:",
			[]string{copyFrom(mirror.Git, ""), copyFrom(mirror.Lore, "--force ")}
	case o.Status == mirror.Stray:
		return "If that work is wanted, take it to Lore from a Git clone; if not, delete the ref in Git. Run one of:",
			[]string{copyFrom(mirror.Git, ""), fmt.Sprintf("git push %s :%s", p.url(mirror.Git), name)}
	case o.Status == mirror.Refused && strings.Contains(o.Reason, lfs.ErrMissing.Error()):
		return "Upload the content with `git lfs push --all` from a clone that has it, or go on without it by --allow-missing-lfs.", nil
	}
	return "", nil
}

// shown returns the location of a side, in a form that has no password and holds in any directory.
func (p pair) shown(side mirror.Side) string {
	location := p.c.Args().Get(0)
	if side == mirror.Lore {
		location = p.c.Args().Get(1)
	} else if bridge.IsURL(location) {
		if strings.HasPrefix(location, "ssh://") && !sshPassword.MatchString(location) {
			return location // It would not work without its user.
		}
		return git.Redact(location)
	}
	if absolute, err := connect.Absolute(location); err == nil {
		location = absolute
	}
	return git.Redact(location)
}

// url returns what Git calls a side, as a word for a shell.
func (p pair) url(side mirror.Side) string {
	if side == mirror.Lore {
		return quoteWord("lore::" + p.shown(side))
	}
	return quoteWord(p.shown(side))
}

// command spells a command of lore git for this pair.
func (p pair) command(words string) string {
	return fmt.Sprintf("lore git %s %s %s", words, quoteWord(p.shown(mirror.Git)), quoteWord(p.shown(mirror.Lore)))
}

var (
	sshPassword = regexp.MustCompile(`^ssh://[^/]*:[^/]*@`)
	plainWord   = regexp.MustCompile(`^[\w@%+=:,./-]+$`)
)

func quoteWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return lfs.ShellQuote(word)
}
