package program

import (
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/progress"
)

// Output prints a command's results, as text or as events in the form of Epic's CLI.
type Output struct {
	stdout, stderr io.Writer
	json, silent   bool
	display        *terminal.Progress
	started        time.Time
	// err is the first failure to write a result.
	err error
}

func newOutput(stdout, stderr io.Writer) *Output {
	return &Output{stdout: stdout, stderr: stderr, display: terminal.NewProgress(stderr), started: time.Now()}
}

// Progress returns where to report progress, which may be nil.
func (o *Output) Progress() progress.Func {
	if o.silent {
		return nil
	}
	return o.display.Report
}

// Elapsed returns how long the command has run.
func (o *Output) Elapsed() string { return terminal.Duration(time.Since(o.started)) }

// Event prints a result for programs.
func (o *Output) Event(name string, data any) {
	if o.json && o.err == nil {
		encoder := json.NewEncoder(o.stdout)
		encoder.SetEscapeHTML(false)
		o.err = encoder.Encode(struct {
			TagName string `json:"tagName"`
			Data    any    `json:"data"`
		}{name, data})
	}
}

// Result prints a line for people that is the point of the command.
func (o *Output) Result(format string, args ...any) {
	if !o.json && o.err == nil {
		o.display.Clear()
		_, o.err = fmt.Fprintln(o.stdout, terminal.Printable(fmt.Sprintf(format, args...)))
	}
}

// Summary prints a line that says how the command went.
func (o *Output) Summary(format string, args ...any) {
	if !o.silent {
		o.Result(format, args...)
	}
}

// Remark is Summary for a command whose standard output is meant for scripts.
func (o *Output) Remark(format string, args ...any) {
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

func (o *Output) complete(failure terminal.Failure) {
	c := completion{Status: failure.Code}
	c.Error.ErrorCode, c.Error.Message, c.Error.Hint, c.Error.TraceLocations = failure.Code, failure.Message, failure.Hint, []string{}
	o.Event("complete", c)
}

func (o *Output) succeed() error {
	o.complete(terminal.Failure{})
	return o.err
}

func (o *Output) fail(failure *terminal.Failure) int {
	o.display.Clear()
	o.complete(*failure)
	failure.Print(o.stderr)
	return failure.Code
}
