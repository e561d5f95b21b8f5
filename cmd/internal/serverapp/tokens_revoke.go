package serverapp

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

func tokensRevokeCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "revoke", Usage: "end a token at once", ArgsUsage: "ID",
		Description: "`lore-server tokens list` shows the ids.\n\n" + program.Examples("lore-server tokens revoke 3f9a1c0b5d7e2468"),
		Action: withAccounts(func(c *cli.Context, a accounts) error {
			id := c.Args().First()
			if err := a.RevokeToken(c.Context, id); err != nil {
				return err
			}
			out.Event("tokenRevoke", map[string]string{"id": id})
			out.Summary("Revoked the token %s.", id)
			return nil
		}),
	}
}
