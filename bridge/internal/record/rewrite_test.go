package record

import (
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/bridge/git"
)

func TestRewritingDropsOnlyWhatANewIDMakesFalse(t *testing.T) {
	ids := strings.NewReplacer("OLD", strings.Repeat("a", 40), "NEW", git.SHA1.EmptyTree().String())
	next := git.SHA1.EmptyTree()
	const signature = "-----BEGIN PGP SIGNATURE-----\n\nabc\n-----END PGP SIGNATURE-----\n"
	for _, c := range []struct {
		git.Type
		body, want string
		isSigned   bool
	}{
		{git.Commit, "tree OLD\nparent OLD\nparent OLD\nauthor A\nmergetag object OLD\n type commit\n \n more\ngpgsig a\n b\nodd c\n d\n\ngpgsig stays\nparent OLD\n",
			"tree NEW\nparent NEW\nauthor A\nodd c\n d\n\ngpgsig stays\nparent OLD\n", true},
		{git.Commit, "tree OLD\nauthor \xff\ngpgsig-sha256 \xfe\n b", "tree NEW\nparent NEW\nauthor \xff\n", true},
		{git.Commit, "tree OLD\n\n" + signature, "tree NEW\nparent NEW\n\n" + signature, false},
		{git.Tag, "object OLD\ntype commit\n\nQuoted:\n" + signature + signature, "object NEW\ntype commit\n\nQuoted:\n" + signature, true},
		{git.Tag, "object OLD\ntype commit\ntag v1\n", "object NEW\ntype commit\ntag v1\n", false},
	} {
		body := []byte(ids.Replace(c.body))
		got := RewriteTag(body, next)
		if c.Type == git.Commit {
			got = RewriteCommit(body, next, []git.ID{next})
		}
		if string(got) != ids.Replace(c.want) || IsSigned(c.Type, body) != c.isSigned {
			t.Errorf("%q became %q, and IsSigned says %v", c.body, got, IsSigned(c.Type, body))
		}
	}
}
