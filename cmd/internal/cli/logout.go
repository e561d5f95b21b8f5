package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/login"
)

func logoutCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "logout", Usage: "forget the token for a server", ArgsUsage: "[URL]",
		Description: "The server is by default that of the working tree. The token stays valid until it expires\n" +
			"or the server's operator revokes it.\n\n" + program.Examples("lore logout lores://lore.example.com"),
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "user-id", Usage: "forget it only if it is that of `USER`"},
			&cli.StringFlag{Name: "auth-url", Usage: "forget the tokens that `lore auth list --json` shows under `URL`"},
			&cli.StringFlag{Name: "resource", Hidden: true},
		},
		Action: func(c *cli.Context) error {
			shown := c.String("auth-url")
			isWanted := func(saved login.Saved) bool { return shown == saved.Server || shown == saved.Provider.Issuer }
			if shown == "" || c.Args().Present() {
				url, err := serverURL(c, out, c.Args().First())
				if err != nil {
					return err
				}
				server, err := connect.ParseServer(url)
				if err != nil {
					return err
				}
				shown, isWanted = server.Origin, func(saved login.Saved) bool { return saved.IsFor(server.Address) }
			}
			count, err := forgetLogins(c, func(saved login.Saved) bool {
				who, _ := login.Inspect(saved.Token)
				return isWanted(saved) && (!c.IsSet("user-id") || who.User == c.String("user-id"))
			})
			switch {
			case err != nil:
				return err
			case count > 0:
				out.Summary("%s out of %s.", done(out, "Signed", "sign"), shown)
			case c.IsSet("user-id"):
				out.Summary("You were not signed in to %s as %s.", shown, c.String("user-id"))
			default:
				out.Summary("You were not signed in to %s.", shown)
			}
			notePreview(c, out)
			return nil
		},
	}
}

func authClearCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "clear", Usage: "forget the tokens for all servers", Description: program.Examples("lore auth clear"),
		Action: func(c *cli.Context) error {
			count, err := forgetLogins(c, func(login.Saved) bool { return true })
			if err == nil {
				out.Summary("%s out of %s.", done(out, "Signed", "sign"), terminal.Count(count, "server"))
				notePreview(c, out)
			}
			return err
		},
	}
}

func forgetLogins(c *cli.Context, isWanted func(login.Saved) bool) (count int, err error) {
	logins, err := login.List(c.Context)
	for _, saved := range logins {
		if err == nil && isWanted(saved) {
			if count++; !c.Bool("dry-run") {
				_, err = login.Remove(c.Context, saved.Server)
			}
		}
	}
	return count, err
}
