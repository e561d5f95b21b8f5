package serverapp

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/server/access"
)

func revokeCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "revoke", Usage: "take a grant back", ArgsUsage: "NAME REPOSITORY",
		Description: "NAME and REPOSITORY must be as they were granted. To end a token instead, see\n" +
			"`lore-server tokens revoke`.\n\n" +
			program.Examples("lore-server revoke alice game", "lore-server revoke '*' 'art/*'"),
		Action: withAccounts(func(c *cli.Context, a accounts) error {
			grant := access.Grant{User: c.Args().Get(0), Repository: c.Args().Get(1)}
			if err := a.Revoke(c.Context, grant.User, grant.Repository); err != nil {
				return err
			}
			out.Event("revoke", map[string]string{"user": grant.User, "repository": grant.Repository})
			out.Summary("Revoked the grant to %s for %s.", grantee(grant.User), grant.Repository)
			return warnOfHigherAccess(c, out, a, grant)
		}),
	}
}
