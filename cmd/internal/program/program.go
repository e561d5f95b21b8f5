// Package program is the frame of the lore and lore-server executables: how a command
// line is read, how results and failures are printed, and how the user is asked.
//
// Commands and flags are declared with the types of urfave/cli, but read here, since
// that library takes no flag after an argument. Of a command, the frame uses:
//
//   - Name, Aliases, Usage, Description and Hidden.
//   - ArgsUsage, with a word for each argument: "[NAME]" is optional, "PATH..." may be
//     repeated, and "a|b" offers those words for completion.
//   - Flags. A `WORD` in a flag's Usage names its value, and `a|b` limits it to those.
//     The root's flags belong to every command, unless it has one of the same name.
//   - Subcommands and Action, which it may both have. After "--" no word is a subcommand.
//   - BashComplete, which writes candidates for an argument to App.Writer, one a line.
//
// Commands are never changed, so one may stand under several parents; see also [Alias].
package program

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
)

// Run runs a command line and returns its exit code.
func Run(args []string, root func(*Output) *cli.Command) int {
	ctx, stop := terminal.Start()
	defer stop()
	terminal.SurviveClosedPipes()
	return run(ctx, args[1:], root, os.Stdin, os.Stdout, os.Stderr)
}

func run(ctx context.Context, args []string, root func(*Output) *cli.Command, stdin io.Reader, stdout, stderr io.Writer) int {
	out := newOutput(stdin, stdout, stderr)
	work, cancel := context.WithCancel(ctx)
	defer cancel()
	out.cancel, out.root = cancel, root(out)
	var failure *terminal.Failure
	if err := dispatch(work, out, args); err != nil && !out.stoppedBy(err) {
		failure = terminal.Explain(ctx, err)
	}
	return out.finish(ctx, failure)
}

func dispatch(ctx context.Context, out *Output, args []string) error {
	if len(args) > 0 && args[0] == completeCommand {
		return writeCandidates(ctx, out, args[1:])
	}
	line := parse(out.root, args)
	command := line.command()
	switch unknown := cmp.Or(line.checkHabits(), line.checkCommand()); {
	case unknown == nil && line.has("help"):
		out.Result("%s", line.help())
		return nil
	case len(line.route) == 1 && line.has("version"):
		out.Result("%s version %s", command.Name, version())
		return nil
	default:
		if out.globals.JSON = line.has("json"); unknown != nil {
			return unknown
		}
	}
	c, err := line.bind(ctx)
	if err != nil {
		return err
	}
	if err := out.configure(c, line); err != nil {
		return err
	}
	if command.Action == nil {
		out.notice(line.help())
		return line.usageError("no command given")
	}
	if err := line.checkArguments(); err != nil {
		return err
	}
	out.runs = true
	return command.Action(c)
}

// stoppedBy reports whether err only says that the reader of the results has gone.
func (o *Output) stoppedBy(err error) bool {
	return errors.Is(o.Err(), ErrClosed) && (errors.Is(err, ErrClosed) || errors.Is(err, context.Canceled))
}

// Alias returns a command under another name, to stand beside it or elsewhere in the tree.
func Alias(name string, command *cli.Command) *cli.Command {
	alias := *command
	alias.Name, alias.Aliases = name, nil
	return &alias
}

// UsageError reports a wrong command line, and points to the command's help.
func UsageError(c *cli.Context, format string, args ...any) error {
	return usageFailure(c.Command.HelpName, fmt.Sprintf(format, args...))
}

func usageFailure(command, message string) *terminal.Failure {
	return &terminal.Failure{Code: terminal.ExitUsage, Message: message, Hint: fmt.Sprintf("See `%s --help`.", command)}
}

const examplesHeading = "Example:\n"

// Examples formats command lines for the end of a command's description.
func Examples(lines ...string) string { return examplesHeading + "  " + strings.Join(lines, "\n  ") }

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version + " (Lorebridge)"
	}
	return "unknown (Lorebridge)"
}
