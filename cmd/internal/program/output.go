package program

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
	"github.com/lorebridge/lorebridge/core/progress"
)

// Output prints a command's results, as text or as events in the form of Epic's CLI.
// It is safe for concurrent use. Text is made [terminal.Printable]; an argument that
// is a [terminal.Text] keeps its styles where colour is on.
type Output struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	root           *cli.Command
	started        time.Time
	cancel         context.CancelFunc
	settings       func() userSettings

	// These are fixed before the command runs.
	globals            Globals
	color, timed, runs bool
	log                logger

	// lock guards what follows, and the order of writes to both streams.
	lock    sync.Mutex
	display *terminal.Progress
	phase   string
	stream
	answers *bufio.Reader
}

func newOutput(stdin io.Reader, stdout, stderr io.Writer) *Output {
	o := &Output{stdin: stdin, stdout: stdout, stderr: stderr, display: terminal.NewProgress(stderr), started: time.Now()}
	o.settings = sync.OnceValue(o.loadSettings)
	return o
}

// Progress returns where to report progress, which may be nil.
func (o *Output) Progress() progress.Func {
	if o.globals.Silent {
		return nil
	}
	return func(e progress.Event) {
		o.lock.Lock()
		isNew := e.Phase != o.phase
		if o.phase = e.Phase; o.pager == nil {
			o.flush()
			o.display.Report(e)
		}
		o.lock.Unlock()
		if isNew {
			o.Log().Debug(e.Phase, "total", e.Total)
		}
	}
}

// Elapsed returns how long the command has run.
func (o *Output) Elapsed() string { return terminal.Duration(time.Since(o.started)) }

// Event prints a result for programs.
func (o *Output) Event(name string, data any) {
	if !o.globals.JSON {
		return
	}
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(struct {
		TagName string `json:"tagName"`
		Data    any    `json:"data"`
	}{name, data})
	if err != nil {
		o.lock.Lock()
		o.eventErr = cmp.Or(o.eventErr, err)
		o.lock.Unlock()
		return
	}
	_, _ = o.write(line.Bytes())
}

// Result prints a line for people that is the point of the command.
func (o *Output) Result(format string, args ...any) {
	if !o.globals.JSON {
		_, _ = o.write([]byte(terminal.Plain.Sprintf(format, args...).Render(o.color) + "\n"))
	}
}

// Summary prints a line that says how the command went.
func (o *Output) Summary(format string, args ...any) {
	if !o.globals.Silent {
		o.Result(format, args...)
	}
}

// Remark is Summary for a command whose standard output is meant for scripts.
func (o *Output) Remark(format string, args ...any) {
	if !o.globals.Silent && !o.globals.JSON {
		o.notice(terminal.Plain.Sprintf(format, args...).String())
	}
}

// Raw returns standard output for bytes that must arrive unchanged, such as a file's
// content. With --json they are dropped.
func (o *Output) Raw() io.Writer {
	if o.globals.JSON {
		return io.Discard
	}
	return writerFunc(o.write)
}

// RawLine prints a line of a patch, with whatever line end it has. Its bytes stay as
// they are, unless they go to a terminal or have colour.
func (o *Output) RawLine(style terminal.Style, line []byte) {
	if o.color || o.toTerminal() {
		text, ended := strings.CutSuffix(string(line), "\n")
		if line = []byte(style.Sprint(strings.TrimSuffix(text, "\r")).Render(o.color)); ended {
			line = append(line, '\n')
		}
	}
	_, _ = o.Raw().Write(line)
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

type completion struct {
	Status int `json:"status"`
	Error  struct {
		ErrorCode      int      `json:"errorCode"`
		Message        string   `json:"message"`
		Hint           string   `json:"hint,omitempty"`
		TraceLocations []string `json:"traceLocations"`
	} `json:"error"`
}

func (o *Output) complete(failure *terminal.Failure) {
	var c completion
	if c.Error.TraceLocations = []string{}; failure != nil {
		c.Status, c.Error.ErrorCode, c.Error.Message, c.Error.Hint = failure.Code, failure.Code, failure.Message, failure.Hint
	}
	o.Event("complete", c)
}

// finish ends the output of a command, which failed unless failure is nil, and
// returns the exit code.
func (o *Output) finish(ctx context.Context, failure *terminal.Failure) int {
	if failure == nil && o.eventErr != nil {
		failure = terminal.Explain(ctx, o.eventErr)
	}
	o.endLog(failure)
	if o.runs || failure != nil {
		o.complete(failure)
	}
	if err := o.close(); failure == nil && err != nil {
		failure = terminal.Explain(ctx, err)
	}
	if o.timed {
		o.notice("Executed in " + o.Elapsed())
	}
	if failure == nil {
		return 0
	}
	failure.Print(o.stderr)
	return failure.Code
}
