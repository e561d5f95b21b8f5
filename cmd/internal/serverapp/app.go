// Package serverapp is the lore-server executable. Each command has a file, and only
// parses arguments and prints: results on standard output, all else on standard error.
package serverapp

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

// Main runs a command line and returns its exit code.
func Main(args []string) int { return program.Run(args, rootCommand) }

// Reference describes every command in Markdown.
func Reference() string { return program.Reference(rootCommand) }

func rootCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "lore-server", Usage: "host Lore repositories, and manage who may use them",
		Description: "Changes to users, grants and tokens apply at once, also while the server runs.\n\n" +
			program.Examples("lore-server serve", "lore-server user add alice", "lore-server grant alice game write", "lore-server token alice"),
		Flags: []cli.Flag{dataFlag(), configFlag()},
		Subcommands: []*cli.Command{
			serveCommand(out),
			sshCommand(),
			backupCommand(out),
			restoreCommand(out),
			gcCommand(out),
			verifyCommand(out),
			sizeCommand(out),
			{
				Name: "user", Usage: "add, list and remove users",
				Description: program.Examples("lore-server user add --admin alice", "lore-server user list"),
				Subcommands: []*cli.Command{
					userAddCommand(out), userListCommand(out), userRemoveCommand(out), userPromoteCommand(out), userDemoteCommand(out),
				},
			},
			grantCommand(out),
			revokeCommand(out),
			tokenCommand(out),
			// These are not under "token", whose argument may be any user's name.
			{
				Name: "tokens", Usage: "list and revoke tokens",
				Description: program.Examples("lore-server tokens list", "lore-server tokens revoke 3f9a1c0b5d7e2468"),
				Subcommands: []*cli.Command{tokensListCommand(out), tokensRevokeCommand(out)},
			},
		},
	}
}
