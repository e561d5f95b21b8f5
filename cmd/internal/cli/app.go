// Package cli is the lore executable. Each command has a file, and only parses
// arguments and prints: results on standard output, all else on standard error.
package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
)

// Main runs a command line and returns its exit code.
func Main(args []string) int { return program.Run(args, rootCommand) }

// Reference describes every command in Markdown.
func Reference() string { return program.Reference(rootCommand) }

func rootCommand(out *program.Output) *cli.Command {
	return mount(baseCommand(out), everydayCommands(out), inspectCommands(out), manageCommands(out), gitCommands(out), storeCommands(out))
}

// baseCommand holds the commands that need no working tree.
func baseCommand(out *program.Output) *cli.Command {
	return &cli.Command{
		Name: "lore", Usage: "Lore version control, with a lossless bridge to Git",
		Description: program.Examples("lore git import project project.lore", "git clone lore::project.lore"),
		Flags:       program.LoreFlags(),
		Subcommands: []*cli.Command{
			loginCommand(out),
			logoutCommand(out),
			completionsCommand(out),
			logfileCommand(out),
		},
	}
}
