package serverapp

import (
	"cmp"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

func tokensListCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "list", Usage: "list the live tokens, of all users or of one", ArgsUsage: "[NAME]",
		Description: program.Examples("lore-server tokens list", "lore-server tokens list alice --json"),
		Action: withAccounts(func(c *cli.Context, a accounts) error {
			tokens, err := a.Tokens(c.Context, c.Args().First())
			if err != nil {
				return err
			}
			if len(tokens) == 0 {
				out.Remark("There are no live tokens. Issue one with %s.", a.suggest("token", cmp.Or(c.Args().First(), "NAME")))
				return nil
			}
			rows := [][]string{{"ID", "USER", "CREATED", "EXPIRES", "HOSTS", "LABEL"}}
			for _, token := range tokens {
				out.Event("token", token)
				rows = append(rows, []string{
					token.ID, token.User, token.Created.Format(time.RFC3339), token.Expires.Format(time.RFC3339),
					cmp.Or(strings.Join(token.Hosts, ","), "any"), token.Label,
				})
			}
			out.Table(rows)
			return nil
		}),
	}
}
