package serverapp

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/server/access"
)

func grantCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "grant", Usage: "let a user read, write or administer repositories", ArgsUsage: "NAME REPOSITORY read|write|admin",
		Description: "NAME is a user, or '*' for everyone who has signed in. REPOSITORY is a name, which\n" +
			"need not exist yet, 'team/*' for all below team, or '*' for all. The highest grant\n" +
			"that matches counts. A second grant for the same NAME and REPOSITORY replaces the first.\n\n" +
			program.Examples("lore-server grant alice game write", "lore-server grant '*' 'art/*' read"),
		Action: withAccounts(func(c *cli.Context, a accounts) error {
			grant := access.Grant{User: c.Args().Get(0), Repository: c.Args().Get(1)}
			if err := grant.Level.UnmarshalText([]byte(c.Args().Get(2))); err != nil {
				return err
			}
			if err := a.Grant(c.Context, grant.User, grant.Repository, grant.Level); err != nil {
				return err
			}
			out.Event("grant", grant)
			out.Summary("Granted %s %s access to %s.", grantee(grant.User), grant.Level, grant.Repository)
			return warnOfHigherAccess(c, out, a, grant)
		}),
	}
}

func grantee(name string) string {
	if name == access.Everyone {
		return "everyone"
	}
	return name
}

// warnOfHigherAccess says so if a change did not lower a user's access as it may seem to.
func warnOfHigherAccess(c *cli.Context, out *program.Output, a accounts, set access.Grant) error {
	user, err := a.Rights(c.Context, set.User)
	if level := user.Level(set.Repository); level > set.Level {
		reason := "through another grant"
		if user.Admin {
			reason = "as an admin of the server"
		}
		out.Remark("Note: %s still has %s access there, %s. See %s.", grantee(set.User), level, reason, a.suggest("user list"))
	}
	return err
}
