package serverapp

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/server/access"
)

func userListCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "list", Usage: "list the users and their grants",
		Description: "The row * holds the grants to everyone who has signed in.\n\n" +
			program.Examples("lore-server user list", "lore-server user list --json"),
		Action: withAccounts(func(c *cli.Context, a accounts) error {
			users, err := a.Users(c.Context)
			if err != nil {
				return err
			}
			grants, err := a.Grants(c.Context)
			if err != nil {
				return err
			}
			held := map[string][]string{}
			for _, grant := range grants {
				held[grant.User] = append(held[grant.User], fmt.Sprintf("%s (%s)", grant.Repository, grant.Level))
			}
			rows := [][]string{{"NAME", "ROLE", "GRANTS"}}
			if shared := held[access.Everyone]; shared != nil {
				rows = append(rows, []string{access.Everyone, "everyone", strings.Join(shared, ", ")})
			}
			for _, user := range users {
				event := userEvent{user.Name, user.Admin}
				out.Event("user", event)
				rows = append(rows, []string{user.Name, event.role(), strings.Join(held[user.Name], ", ")})
			}
			for _, grant := range grants {
				out.Event("grant", grant)
			}
			if len(rows) == 1 {
				out.Remark("There are no users in %s. Add one with %s.", a.dir, a.suggest("user add", "NAME"))
			} else {
				out.Table(rows)
			}
			return nil
		}),
	}
}
