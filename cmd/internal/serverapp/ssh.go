package serverapp

import (
	"os"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/remote-helper/gitserver"
)

func sshCommand() *cli.Command {
	return &cli.Command{
		Name: "ssh", Usage: "serve Git to a user whom sshd has let in", ArgsUsage: "NAME",
		Description: "This is a forced command for authorized_keys, in the account that runs the server. It passes\n" +
			"SSH_ORIGINAL_COMMAND to the running server, which serves Git and git-lfs with NAME's rights,\n" +
			"and refuses all else.\n\n" +
			program.Examples(`restrict,command="lore-server ssh --data /srv/lore alice" ssh-ed25519 AAAA...`),
		Action: withAccounts(func(c *cli.Context, a accounts) error {
			call := gitserver.Call{
				User: c.Args().First(), Command: os.Getenv("SSH_ORIGINAL_COMMAND"),
				Protocol: os.Getenv("GIT_PROTOCOL"), Connection: os.Getenv("SSH_CONNECTION"),
			}
			return gitserver.Relay(c.Context, a.dir, call, os.Stdin, os.Stdout)
		}),
	}
}
