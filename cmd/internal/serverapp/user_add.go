package serverapp

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

func userAddCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "add", Usage: "add a user", ArgsUsage: "NAME",
		Description: "Names are case-sensitive. With an OIDC provider, NAME is the value of the user claim.\n\n" +
			program.Examples("lore-server user add --admin alice", "lore-server user add --data /srv/lore ci"),
		Flags: []cli.Flag{&cli.BoolFlag{Name: "admin", Usage: "let the user do everything, in every repository"}},
		Action: withAccounts(func(c *cli.Context, a accounts) error {
			user := userEvent{c.Args().First(), c.Bool("admin")}
			if err := a.AddUser(c.Context, user.Name, user.Admin); err != nil {
				return err
			}
			out.Event("userAdd", user)
			out.Summary("Added the %s %s in %s.", user.role(), user.Name, a.dir)
			if !user.Admin {
				out.Summary("Give access with %s.", a.suggest("grant", user.Name, "REPOSITORY", "write"))
			}
			out.Summary("Issue a token with %s.", a.suggest("token", user.Name))
			return nil
		}),
	}
}

type userEvent struct {
	Name  string `json:"name"`
	Admin bool   `json:"admin"`
}

func (u userEvent) role() string {
	if u.Admin {
		return "admin"
	}
	return "user"
}
