package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/login"
)

func logoutCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "logout", Usage: "forget the token for a server", ArgsUsage: "URL",
		Description: "The token stays valid until it expires or the server's operator revokes it.\n\n" +
			program.Examples("lore logout lores://lore.example.com"),
		Action: func(c *cli.Context) error {
			server, err := connect.ParseServer(c.Args().First())
			if err != nil {
				return err
			}
			found, err := login.Remove(c.Context, server.Address)
			if err != nil {
				return err
			}
			if found {
				out.Summary("Signed out of %s.", server.Origin)
			} else {
				out.Summary("You were not signed in to %s.", server.Origin)
			}
			return nil
		},
	}
}
