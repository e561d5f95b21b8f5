package names

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
)

// BranchToLore returns the Lore name for a Git branch's short name. Ordinals above
// 1 give further names. Git forbids "^", so they cannot be mistaken for others.
func BranchToLore(short string, ordinal int) string {
	if ordinal == 1 {
		return short
	}
	return fmt.Sprintf("%s^%d", short, ordinal)
}

var branchOrdinal = regexp.MustCompile(`\^[0-9]+$`)

// BranchToGit returns the full Git name that a Lore branch has if nothing is in its way.
func BranchToGit(loreName string) string {
	if name := git.BranchPrefix + loreName; git.ValidRefName(name) {
		return name
	}
	if name := git.BranchPrefix + branchOrdinal.ReplaceAllString(loreName, ""); git.ValidRefName(name) {
		return name
	}
	return escapeBranch(loreName, "")
}

// Branches gives each branch its full Git name, and adds the visible ones to refs,
// which must not hold "refs/heads". pinned has the Git names of some by Lore name.
// A branch that Git cannot see keeps its name from others, but is in nobody's way.
func Branches(branches []remote.Branch, pinned metadata.Metadata, visible func(remote.Branch) bool, refs git.RefSet) map[string]remote.Branch {
	type candidate struct {
		*remote.Branch
		name    string
		rank    int
		created uint64
	}
	candidates := make([]candidate, len(branches))
	for i := range branches {
		b := &branches[i]
		c := candidate{b, pinned.Text(b.Name()), 0, b.Metadata.Number(remote.KeyCreated)}
		if !strings.HasPrefix(c.name, git.BranchPrefix) || !git.ValidRefName(c.name) {
			c.name, c.rank = BranchToGit(b.Name()), 1
		}
		candidates[i] = c
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		if order := cmp.Or(a.rank-b.rank, cmp.Compare(a.created, b.created)); order != 0 {
			return order
		}
		return slices.Compare(a.ID[:], b.ID[:])
	})
	named := make(map[string]remote.Branch, len(branches))
	for _, c := range candidates {
		shown := visible(*c.Branch)
		blocked := func() bool {
			_, taken := named[c.name]
			return taken || shown && refs.Obstacle(c.name) != ""
		}
		if blocked() {
			c.name = escapeBranch(c.Name(), "/")
		}
		for blocked() {
			c.name += "-" + c.ID.String()[24:]
		}
		if named[c.name] = *c.Branch; shown {
			refs.Add(c.name)
		}
	}
	return named
}

// escapeBranch percent-encodes the bytes that Git forbids, and those in also. If
// that is not enough, dots, slashes and braces go too.
func escapeBranch(name, also string) string {
	var out strings.Builder
	for _, b := range []byte(name) {
		if b <= ' ' || strings.IndexByte("~^:?*[\\\x7f"+also, b) >= 0 {
			fmt.Fprintf(&out, "%%%02X", b)
		} else {
			out.WriteByte(b)
		}
	}
	const structural = "./{"
	if escaped := git.BranchPrefix + out.String(); git.ValidRefName(escaped) || also == structural {
		return escaped
	}
	return escapeBranch(name, structural)
}
