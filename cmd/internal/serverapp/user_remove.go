package serverapp

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

func userRemoveCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "remove", Usage: "remove a user, with their grants and tokens", ArgsUsage: "NAME",
		Description: "Adding the name again brings none of them back. Someone who can still sign in\n" +
			"through an OIDC provider keeps the grants to everyone.\n\n" + program.Examples("lore-server user remove alice"),
		Action: withAccounts(func(c *cli.Context, a accounts) error {
			name := c.Args().First()
			if err := a.RemoveUser(c.Context, name); err != nil {
				return err
			}
			out.Event("userRemove", map[string]string{"name": name})
			out.Summary("Removed %s, with all their grants and tokens.", name)
			return nil
		}),
	}
}
