package serverapp

import (
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/server/access"
)

func tokenCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "token", Usage: "issue a token for a user, and print it", ArgsUsage: "NAME",
		Description: "Only the token is printed, and only this once. It works in Epic's client too, and\n" +
			"has whatever rights its user has at the time. Epic's `lore auth login` keeps only a\n" +
			"token made with --host. To list or revoke tokens, see `lore-server tokens`.\n\n" +
			program.Examples("lore-server token alice", "lore-server token ci --expires 30d --label 'nightly build' --host lore.example.com"),
		Flags: []cli.Flag{
			&cli.StringFlag{
				Name: "expires", Usage: "how long the token lasts: a `TIME` such as 90m, 12h, 30d, 2w or 1y",
				Value: fmt.Sprintf("%dd", access.DefaultTokenLife/program.Day),
			},
			&cli.StringFlag{Name: "label", Usage: "`TEXT` by which to know the token in a list"},
			&cli.StringSliceFlag{Name: "host", Usage: "have clients send the token only to `HOST` and its subdomains"},
		},
		Action: withAccounts(func(c *cli.Context, a accounts) error {
			life, ok := parseLife(c.String("expires"))
			if !ok {
				return program.UsageError(c, "--expires must be a time such as 90m, 12h, 30d, 2w or 1y, not %q", c.String("expires"))
			}
			options := access.TokenOptions{Life: life, Label: c.String("label"), Hosts: c.StringSlice("host")}
			secret, token, err := a.IssueToken(c.Context, c.Args().First(), options)
			if err != nil {
				return err
			}
			out.Event("tokenIssue", struct {
				access.Token
				Secret string `json:"token"`
			}{token, secret})
			out.Result("%s", secret)
			return nil
		}),
	}
}

func parseLife(text string) (life time.Duration, ok bool) {
	life, ok = program.ParseDuration(text)
	return life, ok && life > 0
}
