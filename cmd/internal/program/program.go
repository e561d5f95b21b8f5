// Package program is the frame of the lore and lore-server executables: how a command
// line is read, and how results and failures are printed.
package program

import (
	"cmp"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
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

// Run runs a command line and returns its exit code. Every command inherits the
// root's flags, and takes as many arguments as its ArgsUsage has words; those in
// brackets are optional.
func Run(args []string, root func(*Output) *cli.Command) int {
	ctx, stop := terminal.Start()
	defer stop()
	out := newOutput(os.Stdout, os.Stderr)
	app := newApp(root(out), out)
	args = flagsFirst(app, args)
	out.json = hasFlag(args, "--json", "-j")
	if err := app.RunContext(ctx, args); err != nil {
		return out.fail(terminal.Explain(ctx, err))
	}
	return 0
}

func newApp(root *cli.Command, out *Output) *cli.App {
	shared := slices.Concat(root.Flags, globalFlags())
	root.Flags = nil
	complete(root, shared, out)
	return &cli.App{
		Name: root.Name, HelpName: root.Name, Usage: root.Usage, Description: root.Description,
		Version: version(), Commands: root.Subcommands, Flags: root.Flags, Action: root.Action, OnUsageError: root.OnUsageError,
		DisableSliceFlagSeparator: true, Writer: out.stdout, ErrWriter: out.stderr,
		ExitErrHandler: func(*cli.Context, error) {},
	}
}

// complete gives a command and those below it what they all share.
func complete(command *cli.Command, shared []cli.Flag, out *Output) {
	command.Flags = append(command.Flags, shared...)
	for _, flag := range command.Flags {
		if toggle, ok := flag.(*cli.BoolFlag); ok {
			toggle.DisableDefaultText = true
		}
	}
	command.OnUsageError = func(c *cli.Context, err error, _ bool) error { return UsageError(c, "%v", err) }
	for _, sub := range command.Subcommands {
		complete(sub, shared, out)
	}
	action := command.Action
	if action == nil {
		command.Action = needSubcommand
		return
	}
	command.HideHelpCommand = true
	command.Action = func(c *cli.Context) error {
		most := len(strings.Fields(command.ArgsUsage))
		if least := most - strings.Count(command.ArgsUsage, "["); c.NArg() < least || c.NArg() > most {
			return UsageError(c, "expected %s, but got %s", cmp.Or(command.ArgsUsage, "no arguments"), terminal.Count(c.NArg(), "argument"))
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
		return UsageError(c, "no command given")
	}
	return UsageError(c, "unknown command %q", c.Args().First())
}

// UsageError reports a wrong command line, and points to the command's help.
func UsageError(c *cli.Context, format string, args ...any) error {
	return &terminal.Failure{
		Code: terminal.ExitUsage, Message: fmt.Sprintf(format, args...), Hint: fmt.Sprintf("See `%s --help`.", c.Command.HelpName),
	}
}

// Examples formats command lines for a command's description.
func Examples(lines ...string) string { return "Example:\n  " + strings.Join(lines, "\n  ") }

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version + " (Lorebridge)"
	}
	return "unknown (Lorebridge)"
}
