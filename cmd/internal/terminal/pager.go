package terminal

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
)

// Pager is a running program that shows what is written to it.
type Pager struct {
	io.WriteCloser
	line    string
	command *exec.Cmd
	release func()
}

// StartPager runs a command line as a pager. Ctrl-C is the pager's until it is closed.
func StartPager(line string, stdout, stderr io.Writer) (*Pager, error) {
	command := Command(line)
	command.Stdout, command.Stderr = stdout, stderr
	if _, set := os.LookupEnv("LESS"); !set {
		command.Env = append(os.Environ(), "LESS=FRX") // Show colours, and just print what fits the screen.
	}
	input, err := command.StdinPipe()
	if err != nil {
		return nil, err
	}
	if err := command.Start(); err != nil {
		return nil, err
	}
	return &Pager{input, line, command, YieldInterrupts()}, nil
}

// Close waits until the user leaves the pager. It fails only if that never ran.
func (p *Pager) Close() error {
	defer p.release()
	_ = p.WriteCloser.Close()
	const cannotRun, notFound = 126, 127
	if exit, ok := errors.AsType[*exec.ExitError](p.command.Wait()); ok && (exit.ExitCode() == cannotRun || exit.ExitCode() == notFound) {
		return &Failure{
			Code: ExitFailure, Message: fmt.Sprintf("the pager %q could not be run", p.line),
			Hint: "Correct `pager` in cli.toml, LORE_PAGER or PAGER, or pass --no-pager.",
		}
	}
	return nil
}
