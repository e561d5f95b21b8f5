package serverapp

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

func userPromoteCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "promote", Usage: "make a user an admin of the whole server", ArgsUsage: "NAME",
		Description: program.Examples("lore-server user promote alice"),
		Action:      setAdmin(out, true, "%s is an admin of the whole server."),
	}
}

func userDemoteCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "demote", Usage: "make an admin an ordinary user, who keeps their grants and tokens", ArgsUsage: "NAME",
		Description: program.Examples("lore-server user demote alice"),
		Action:      setAdmin(out, false, "%s is an ordinary user."),
	}
}

func setAdmin(out *program.Output, admin bool, summary string) cli.ActionFunc {
	return withAccounts(func(c *cli.Context, a accounts) error {
		name := c.Args().First()
		if err := a.SetAdmin(c.Context, name, admin); err != nil {
			return err
		}
		out.Event("userRole", userEvent{name, admin})
		out.Summary(summary, name)
		return nil
	})
}
