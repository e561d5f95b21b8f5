package names

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// nameAll names branches that were created in order, beside the ref "refs/heads/table".
// Those with "empty" in their names are not visible.
func nameAll(loreNames []string, pinned ...metadata.Entry) []string {
	var branches []remote.Branch
	for i, name := range loreNames {
		branches = append(branches, remote.Branch{
			ID:       storage.ID{0: byte(-i), 15: byte(i)},
			Metadata: metadata.Metadata{metadata.Text(remote.KeyName, name), metadata.Number(remote.KeyCreated, uint64(i))},
		})
	}
	refs := git.NewRefSet()
	refs.Add("refs/heads/table")
	short := make([]string, len(branches))
	for name, branch := range Branches(branches, pinned, func(b remote.Branch) bool { return !strings.Contains(b.Name(), "empty") }, refs) {
		short[branch.ID[15]] = strings.TrimPrefix(name, git.BranchPrefix)
	}
	return short
}

func TestBranchNames(t *testing.T) {
	for _, c := range []struct {
		lore, git string
		pinned    metadata.Metadata
	}{
		{lore: "Main,main^2,fix/İ", git: "Main,main,fix/İ"},
		{lore: "Level Design,a..b/c,x.lock,^2", git: "Level%20Design,a%2E%2Eb%2Fc,x%2Elock,%5E2"},
		{lore: "a,a/b,table/x,table", git: "a,a%2Fb,table%2Fx,table-00000003"},
		{lore: "a/b^2,a,c^2,c", git: "a/b,a-00000001,c,c-00000003"},
		{lore: "empty,empty^2,a,a/empty", git: "empty,empty%5E2,a,a/empty"},
		{lore: "a,a^2", git: "was-a,a", pinned: metadata.Metadata{metadata.Text("a", "refs/heads/was-a")}},
		{lore: "a", git: "a", pinned: metadata.Metadata{metadata.Text("a", "refs/tags/a")}},
	} {
		if got := strings.Join(nameAll(strings.Split(c.lore, ","), c.pinned...), ","); got != c.git {
			t.Errorf("%s are named %s, want %s", c.lore, got, c.git)
		}
	}
}

func TestBranchNamesFitTogetherAndOutlastNewBranches(t *testing.T) {
	awkward := rapid.StringMatching(`(a|/|\.|\^2| |%20|%2F|@\{|\.lock|table){1,4}`)
	rapid.Check(t, func(t *rapid.T) {
		loreNames := rapid.SliceOfNDistinct(awkward, 2, 30, rapid.ID).Draw(t, "names")
		before, refs := nameAll(loreNames[:len(loreNames)-1]), git.NewRefSet()
		for i, short := range nameAll(loreNames) {
			name := git.BranchPrefix + short
			if !git.ValidRefName(name) || refs.Obstacle(name) != "" || i < len(before) && before[i] != short {
				t.Fatalf("%q is named %q, which is invalid, blocked or changed", loreNames[i], name)
			}
			refs.Add(name)
		}
	})
}
