package program

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/term"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/textfile"
)

// Interactive reports whether there is a person to ask.
func (o *Output) Interactive() bool {
	input, ok := o.stdin.(*os.File)
	return ok && !o.globals.NonInteractive && !o.globals.JSON && term.IsTerminal(int(input.Fd()))
}

// Confirm asks a question that ends in "?". Where nobody can be asked, the answer is no.
func (o *Output) Confirm(ctx context.Context, format string, args ...any) (bool, error) {
	if !o.Interactive() {
		return false, nil
	}
	if err := o.close(); err != nil {
		return false, err
	}
	if o.answers == nil {
		o.answers = bufio.NewReader(o.stdin)
	}
	for {
		_, _ = fmt.Fprintf(o.stderr, "%s [y/N] ", terminal.Plain.Sprintf(format, args...))
		typed := make(chan string, 1)
		go func() {
			line, _ := o.answers.ReadString('\n') // The end of input is an empty answer.
			typed <- line
		}()
		select {
		case <-ctx.Done():
			_, _ = io.WriteString(o.stderr, "\n")
			return false, ctx.Err()
		case line := <-typed:
			switch strings.ToLower(strings.TrimSpace(line)) {
			case "y", "yes":
				return true, nil
			case "", "n", "no":
				return false, nil
			}
		}
	}
}

// RunTool gives the terminal to a command line that the user configured, and returns its
// exit code. env holds NAME=VALUE pairs to add. See [terminal.Command] for line and args.
func (o *Output) RunTool(ctx context.Context, line string, env []string, args ...string) (code int, err error) {
	o.Log().Debug("running a tool", "command", line)
	if err := cmp.Or(ctx.Err(), o.close()); err != nil {
		return 0, err
	}
	command := terminal.Command(line, args...)
	command.Stdin, command.Stdout, command.Stderr, command.Env = o.stdin, o.stdout, o.stderr, append(os.Environ(), env...)
	if o.globals.JSON {
		command.Stdout = o.stderr
	}
	defer terminal.YieldInterrupts()()
	if err = command.Start(); err == nil {
		defer context.AfterFunc(ctx, func() {
			if command.Process.Signal(syscall.SIGTERM) != nil {
				_ = command.Process.Kill()
			}
		})()
		err = command.Wait()
	}
	const cannotRun, notFound = 126, 127
	switch exit, ended := errors.AsType[*exec.ExitError](err); {
	case err == nil || ctx.Err() != nil:
		return 0, ctx.Err()
	case ended && exit.Exited() && exit.ExitCode() != cannotRun && exit.ExitCode() != notFound:
		return exit.ExitCode(), nil
	default:
		return 0, fmt.Errorf("running %q: %w", line, err)
	}
}

// EditMessage lets the user write a message in their editor, starting from draft, with
// the lines of notes below it as comments. It fails if the message is left empty.
func (o *Output) EditMessage(ctx context.Context, draft string, notes ...string) (string, error) {
	editor := o.chooseEditor()
	if editor == "" {
		return "", &terminal.Failure{
			Code: terminal.ExitUsage, Message: "no message was given, and there is nobody to ask for one",
			Hint: "Give the message on the command line.",
		}
	}
	dir, err := os.MkdirTemp("", "lore-message-")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	text := strings.TrimRight(draft, "\n") + "\n\n# Write the message above. Lines like this one are dropped; an empty message cancels.\n"
	for _, note := range notes {
		for line := range strings.SplitSeq(terminal.Printable(note), "\n") {
			text += strings.TrimRight("# "+line, " ") + "\n"
		}
	}
	path := filepath.Join(dir, "COMMIT_EDITMSG") // Editors know this name.
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		return "", err
	}
	code, err := o.RunTool(ctx, editor, nil, path)
	if err == nil && code != 0 {
		err = fmt.Errorf("the editor %q ended with code %d", editor, code)
	}
	if err != nil {
		return "", &terminal.Failure{
			Code: terminal.ExitFailure, Message: err.Error(),
			Hint: "Give the message on the command line, or name another editor in LORE_EDITOR.",
		}
	}
	edited, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	if message := cleanMessage(edited, draft); message != "" {
		return message, nil
	}
	return "", &terminal.Failure{Code: terminal.ExitFailure, Message: "the message is empty, so nothing was done"}
}

// chooseEditor returns "" for none. One that the user named may need no terminal.
func (o *Output) chooseEditor() string {
	if o.globals.NonInteractive || o.globals.JSON {
		return ""
	}
	named := cmp.Or(os.Getenv("LORE_EDITOR"), o.settings().Editor, os.Getenv("VISUAL"), os.Getenv("EDITOR"))
	switch {
	case named != "" || !o.Interactive():
		return named
	case runtime.GOOS == "windows":
		return "notepad"
	default:
		return "vi"
	}
}

// cleanMessage drops comments, but not a line of the draft that only looks like one.
func cleanMessage(edited []byte, draft string) string {
	drafted := textfile.Lines([]byte(draft))
	var lines []string
	for _, line := range textfile.Lines(edited) {
		if !strings.HasPrefix(line, "#") || line != "#" && slices.Contains(drafted, line) {
			lines = append(lines, strings.TrimRight(line, " \t"))
		}
	}
	return strings.Trim(strings.Join(lines, "\n"), "\n")
}
