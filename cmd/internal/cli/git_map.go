package cli

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge"
)

func mapCommand(out *output) *cli.Command {
	return &cli.Command{
		Name: "map", Usage: "print the revision of a commit or ref, or the commit of a revision", ArgsUsage: "LORE NAME",
		Description: "NAME is a ref, a commit id or a revision's signature; a unique prefix will do.\n" +
			"Standard output holds only the answer.\n\n" +
			examples("lore git map /srv/game.lore v1.0", "lore git map /srv/game.lore 4b825dc6"),
		Action: func(c *cli.Context) (err error) {
			repository, err := bridge.Open(c.Context, c.Args().Get(0), bridge.Options{Progress: out.progress()})
			if err != nil {
				return err
			}
			defer func() { err = cmp.Or(err, repository.Close()) }()
			pair, err := repository.Lookup(c.Context, c.Args().Get(1))
			if err != nil {
				return err
			}
			if out.event("gitMap", pair); pair.FromLore {
				out.result("%s", pair.Commit)
			} else {
				out.result("%s", pair.Revision)
			}
			out.remark("Git's %.12s is Lore's %.12s, revision number %d.", pair.Commit, pair.Revision, pair.Number)
			return nil
		},
	}
}
