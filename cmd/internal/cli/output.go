package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/progress"
)

// output prints a command's results, as text or as events in the form of Epic's CLI.
type output struct {
	stdout, stderr io.Writer
	json, silent   bool
	display        *terminal.Progress
	started        time.Time
	// err is the first failure to write a result.
	err error
}

func newOutput(stdout, stderr io.Writer) *output {
	return &output{stdout: stdout, stderr: stderr, display: terminal.NewProgress(stderr), started: time.Now()}
}

func (o *output) progress() progress.Func {
	if o.silent {
		return nil
	}
	return o.display.Report
}

// gitLog returns where Git's own progress should go, which suits only a terminal.
func (o *output) gitLog() io.Writer {
	if o.silent || !terminal.IsTerminal(o.stderr) {
		return nil
	}
	return o.stderr
}

func (o *output) elapsed() string { return terminal.Duration(time.Since(o.started)) }

// event prints a result for programs.
func (o *output) event(name string, data any) {
	if o.json && o.err == nil {
		encoder := json.NewEncoder(o.stdout)
		encoder.SetEscapeHTML(false)
		o.err = encoder.Encode(struct {
			TagName string `json:"tagName"`
			Data    any    `json:"data"`
		}{name, data})
	}
}

// result prints a line for people that is the point of the command.
func (o *output) result(format string, args ...any) {
	if !o.json && o.err == nil {
		o.display.Clear()
		_, o.err = fmt.Fprintln(o.stdout, terminal.Printable(fmt.Sprintf(format, args...)))
	}
}

// summary prints a line that says how the command went.
func (o *output) summary(format string, args ...any) {
	if !o.silent {
		o.result(format, args...)
	}
}

// remark is summary for a command whose standard output is meant for scripts.
func (o *output) remark(format string, args ...any) {
	if !o.silent && !o.json {
		_, _ = fmt.Fprintln(o.stderr, terminal.Printable(fmt.Sprintf(format, args...)))
	}
}

type completion struct {
	Status int `json:"status"`
	Error  struct {
		ErrorCode      int      `json:"errorCode"`
		Message        string   `json:"message"`
		Hint           string   `json:"hint,omitempty"`
		TraceLocations []string `json:"traceLocations"`
	} `json:"error"`
}

func (o *output) complete(failure terminal.Failure) {
	c := completion{Status: failure.Code}
	c.Error.ErrorCode, c.Error.Message, c.Error.Hint, c.Error.TraceLocations = failure.Code, failure.Message, failure.Hint, []string{}
	o.event("complete", c)
}

func (o *output) succeed() error {
	o.complete(terminal.Failure{})
	return o.err
}

func (o *output) fail(failure *terminal.Failure) int {
	o.display.Clear()
	o.complete(*failure)
	failure.Print(o.stderr)
	return failure.Code
}
