// Package cli is the lore executable. Each command has a file, and only parses
// arguments and prints: results on standard output, all else on standard error.
package cli

import (
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
)

// globalFlags may stand anywhere on the command line.
func globalFlags() []cli.Flag {
	return []cli.Flag{
		&cli.BoolFlag{Name: "json", Aliases: []string{"j"}, Usage: "print one JSON event on each line"},
		&cli.BoolFlag{Name: "silent", Aliases: []string{"s", "quiet", "q"}, Usage: "print only results and errors"},
	}
}

// Main runs a command line and returns its exit code.
func Main(args []string) int {
	ctx, stop := terminal.Start()
	defer stop()
	out := newOutput(os.Stdout, os.Stderr)
	app := newApp(out)
	args = flagsFirst(app, args)
	out.json = hasFlag(args, "--json", "-j")
	if err := app.RunContext(ctx, args); err != nil {
		return out.fail(terminal.Explain(ctx, err))
	}
	return 0
}

func newApp(out *output) *cli.App {
	root := &cli.Command{Subcommands: []*cli.Command{
		{
			Name: "git", Usage: "move history between Git and Lore",
			Description: examples("lore git import project project.lore", "git clone lore::project.lore"),
			Subcommands: []*cli.Command{importCommand(out), exportCommand(out), verifyCommand(out), mapCommand(out)},
		},
		{
			Name: "repository", Usage: "manage Lore repositories",
			Description: examples("lore repository create --bare /srv/game.lore"),
			Subcommands: []*cli.Command{createCommand(out)},
		},
	}}
	complete(root, out)
	return &cli.App{
		Name: "lore", HelpName: "lore", Usage: "Lore version control, with a lossless bridge to Git",
		Description: examples("lore git import project project.lore", "git clone lore::project.lore"),
		Version:     version(), Commands: root.Subcommands, Flags: root.Flags, Action: root.Action, OnUsageError: root.OnUsageError,
		DisableSliceFlagSeparator: true, Writer: out.stdout, ErrWriter: out.stderr,
		ExitErrHandler: func(*cli.Context, error) {},
	}
}

// complete gives a command and those below it what they all share.
func complete(command *cli.Command, out *output) {
	command.Flags = append(command.Flags, globalFlags()...)
	for _, flag := range command.Flags {
		if toggle, ok := flag.(*cli.BoolFlag); ok {
			toggle.DisableDefaultText = true
		}
	}
	command.OnUsageError = func(c *cli.Context, err error, _ bool) error { return usageError(c, "%v", err) }
	for _, sub := range command.Subcommands {
		complete(sub, out)
	}
	action := command.Action
	if action == nil {
		command.Action = needSubcommand
		return
	}
	command.HideHelpCommand = true
	command.Action = func(c *cli.Context) error {
		if wanted := strings.Fields(command.ArgsUsage); c.NArg() != len(wanted) {
			return usageError(c, "expected %s, but got %s", command.ArgsUsage, terminal.Count(c.NArg(), "argument"))
		}
		out.json, out.silent = c.Bool("json"), c.Bool("silent")
		if err := action(c); err != nil {
			return err
		}
		return out.succeed()
	}
}

func needSubcommand(c *cli.Context) error {
	if !c.Args().Present() {
		c.App.Writer = c.App.ErrWriter
		_ = cli.ShowSubcommandHelp(c)
		return usageError(c, "no command given")
	}
	return usageError(c, "unknown command %q", c.Args().First())
}

func usageError(c *cli.Context, format string, args ...any) error {
	return &terminal.Failure{
		Code: terminal.ExitUsage, Message: fmt.Sprintf(format, args...), Hint: fmt.Sprintf("See `%s --help`.", c.Command.HelpName),
	}
}

func examples(lines ...string) string { return "Example:\n  " + strings.Join(lines, "\n  ") }

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version + " (Lorebridge)"
	}
	return "unknown (Lorebridge)"
}
