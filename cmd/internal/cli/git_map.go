package cli

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

func mapCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "map", Usage: "print the revision of a commit or ref, or the commit of a revision", ArgsUsage: "LORE NAME",
		Description: "NAME is a ref, a commit id or a revision's signature; a unique prefix will do.\n" +
			"Standard output holds only the answer.\n\n" +
			program.Examples("lore git map /srv/game.lore v1.0", "lore git map /srv/game.lore 4b825dc6"),
		Action: func(c *cli.Context) (err error) {
			if err := checkGitFlags(c, c.Args().Get(0), ""); err != nil {
				return err
			}
			repository, err := bridge.Open(c.Context, c.Args().Get(0), bridge.Options{Progress: out.Progress()})
			if err != nil {
				return err
			}
			defer func() { err = cmp.Or(err, repository.Close()) }()
			pair, err := repository.Lookup(c.Context, c.Args().Get(1))
			if err != nil {
				return err
			}
			if out.Event("gitMap", pair); pair.FromLore {
				out.Result("%s", pair.Commit)
			} else {
				out.Result("%s", pair.Revision)
			}
			out.Remark("Git's %.12s is Lore's %.12s, revision number %d.", pair.Commit, pair.Revision, pair.Number)
			return nil
		},
	}
}
