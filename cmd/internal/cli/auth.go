package cli

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/login"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
)

func authCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "auth", Usage: "manage the sign-ins to servers", Description: program.Examples("lore auth login lores://lore.example.com", "lore auth list"),
		Subcommands: []*cli.Command{loginCommand(out), authInfoCommand(out), authListCommand(out), logoutCommand(out), authClearCommand(out)},
	}
}

// serverURL returns a URL that was given, or else that of the working tree's remote, or else LORE_REMOTE_URL.
func serverURL(c *cli.Context, out *program.Output, given string) (string, error) {
	if given != "" {
		return locateServer(given), nil
	}
	r, err := repository.Open(c.Context, cmp.Or(c.String("repository"), "."), repositoryOptions(c, out))
	if err == nil {
		given, err = r.Config().Remote, r.Close()
	}
	switch fallback := os.Getenv("LORE_REMOTE_URL"); {
	case connect.IsServer(given) || err != nil && !errors.Is(err, repository.ErrNoWorkingTree):
		return given, err
	case fallback != "":
		return locateServer(fallback), nil
	default:
		return "", program.UsageError(c, "give the server's URL, or run this in a working tree whose remote is on it")
	}
}

func withTokenFlag() cli.Flag {
	return &cli.BoolFlag{Name: "with-token", Usage: "also print the token, which is a secret"}
}

// expiryMillis returns 0 for a token that does not expire.
func expiryMillis(expires time.Time) int64 { return max(expires.UnixMilli(), 0) }

func printCredential(c *cli.Context, out *program.Output, server string, who login.Identity, token string) {
	out.Result("%s\n  User:    %s", terminal.Bold.Sprint(server), cmp.Or(who.User, remote.Anonymous))
	if who.Name != who.User {
		out.Result("  Name:    %s", who.Name)
	}
	if !who.Expires.IsZero() {
		out.Result("  Expires: %s", localTime(who.Expires))
	}
	if c.Bool("with-token") {
		out.Result("  Token:   %s", token)
	}
}

func authInfoCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "info", Usage: "show who you are to a server", ArgsUsage: "[URL|USER...]",
		Description: "The server is by default that of the working tree. It goes by the token, and does not\n" +
			"ask the server whether that is still good. Of other users only the id is known.\n\n" + program.Examples("lore auth info --with-token"),
		Flags: []cli.Flag{withTokenFlag()},
		Action: func(c *cli.Context) error {
			users, url := c.Args().Slice(), ""
			if i := slices.IndexFunc(users, connect.IsServer); i >= 0 {
				url = users[i]
				users = slices.Delete(users, i, i+1)
			}
			server, token, err := tokenInForce(c, out, url)
			if err != nil {
				return err
			}
			who, _ := login.Inspect(token) // One that is no JWT says nothing of its user.
			if len(users) == 0 {
				users = []string{who.User}
			}
			for _, user := range users {
				switch {
				case user != who.User:
					out.Event("authUserInfo", fields{"id": user, "name": user})
					out.Result("%s is not signed in here", user)
					continue
				case c.Bool("with-token"):
					out.Event("authUserToken", fields{
						"id": who.User, "name": who.Name, "token": token, "preferredUsername": who.Name, "flagServiceAccount": false, "expires": expiryMillis(who.Expires),
					})
				default:
					out.Event("authUserInfo", fields{"id": who.User, "name": who.Name})
				}
				printCredential(c, out, server.Origin, who, token)
			}
			return nil
		},
	}
}

// tokenInForce returns the token that other commands would send to a server.
func tokenInForce(c *cli.Context, out *program.Output, url string) (server connect.Server, token string, err error) {
	if url, err = serverURL(c, out, url); err != nil {
		return server, "", err
	}
	if server, err = connect.ParseServer(url); err != nil {
		return server, "", err
	}
	if token = out.Globals().Connection().Token; token == "" {
		token, err = login.Token(c.Context, server.Address)
	}
	if token == "" && err == nil {
		err = &terminal.Failure{Code: terminal.ExitNoToken, Message: "you are not signed in to " + server.Origin, Hint: "Run `lore login " + server.Origin + "`."}
	}
	return server, token, err
}

func authListCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "list", Usage: "list the saved sign-ins", Description: program.Examples("lore auth list"),
		Flags: []cli.Flag{withTokenFlag()},
		Action: func(c *cli.Context) error {
			logins, err := login.List(c.Context)
			for _, saved := range logins {
				who, _ := login.Inspect(saved.Token)
				who.Expires = saved.Expires
				data := fields{
					"authUrl": cmp.Or(saved.Provider.Issuer, saved.Server), "resource": "", "userId": who.User,
					"authorizedDomains": saved.Server, "expires": expiryMillis(who.Expires), "token": "",
				}
				if c.Bool("with-token") {
					data["token"] = saved.Token
				}
				out.Event("authIdentity", data)
				printCredential(c, out, saved.Server, who, saved.Token)
			}
			if len(logins) == 0 && err == nil {
				out.Remark("There is no saved sign-in.")
			}
			return err
		},
	}
}
