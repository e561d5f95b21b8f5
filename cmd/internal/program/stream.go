package program

import (
	"cmp"
	"errors"
	"io"
	"os"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/cmd/internal/terminal"
)

// ErrClosed says that nobody reads the results any more: the user left the pager, or
// the next program of a pipeline has ended. A command that returns it succeeds.
var ErrClosed = errors.New("the output was closed")

// Results wait in a buffer until it is this full, or for this long.
const (
	bufferSize = 64 << 10
	flushDelay = 20 * time.Millisecond
)

// stream is the state of standard output.
type stream struct {
	buffer []byte
	timer  *time.Timer
	// err is the first failure to write, and eventErr the first to encode an event.
	err, eventErr error
	// readOnly says that the command is pointless without a reader.
	readOnly bool
	// pagerLine is the pager to start with the first result.
	pagerLine string
	pager     *terminal.Pager

	terminalOnce sync.Once
	isTerminal   bool
}

// Page declares that the command only reads. Its results go through a pager on a
// terminal, and its context ends when nobody reads them any more.
func (o *Output) Page() {
	var line string
	if o.toTerminal() && !o.globals.JSON && !o.globals.NoPager && !o.globals.NonInteractive {
		line = o.choosePager()
	}
	o.lock.Lock()
	defer o.lock.Unlock()
	if o.readOnly = true; o.pager == nil {
		o.flush()
		o.pagerLine = line
	}
}

// choosePager returns "" for none.
func (o *Output) choosePager() string {
	if configured := o.settings().Pager; configured != nil {
		return strings.TrimSpace(*configured)
	}
	for _, name := range []string{"LORE_PAGER", "PAGER"} {
		if line, set := os.LookupEnv(name); set {
			return strings.TrimSpace(line)
		}
	}
	if runtime.GOOS == "windows" {
		return "more.com"
	}
	return "less -R"
}

// Err returns why results can no longer be printed, which may be [ErrClosed].
func (o *Output) Err() error {
	o.lock.Lock()
	defer o.lock.Unlock()
	return o.err
}

func (o *Output) toTerminal() bool {
	o.terminalOnce.Do(func() { o.isTerminal = terminal.IsTerminal(o.stdout) })
	return o.isTerminal
}

func (o *Output) write(p []byte) (int, error) {
	o.lock.Lock()
	defer o.lock.Unlock()
	switch {
	case o.err != nil:
	case len(p) >= bufferSize:
		o.flush()
		o.send(p)
	case len(o.buffer)+len(p) >= bufferSize:
		o.flush()
		fallthrough
	default:
		if o.buffer = append(o.buffer, p...); o.timer == nil {
			o.timer = time.AfterFunc(flushDelay, func() {
				o.lock.Lock()
				defer o.lock.Unlock()
				o.flush()
			})
		}
	}
	if o.err != nil {
		return 0, o.err
	}
	return len(p), nil
}

// flush needs the lock.
func (o *Output) flush() {
	if o.timer != nil {
		o.timer.Stop()
		o.timer = nil
	}
	o.send(o.buffer)
	o.buffer = o.buffer[:0]
}

func (o *Output) send(p []byte) {
	if len(p) == 0 || o.err != nil {
		return
	}
	if o.toTerminal() {
		o.display.Clear()
	}
	if o.pagerLine != "" {
		o.pager, _ = terminal.StartPager(o.pagerLine, o.stdout, o.stderr) // Without one, the results are still shown.
		o.pagerLine = ""
	}
	to := o.stdout
	if o.pager != nil {
		to = o.pager
	}
	if _, o.err = to.Write(p); terminal.IsClosedPipe(o.err) {
		if o.err = ErrClosed; o.readOnly {
			o.cancel()
		}
	}
}

// notice prints a line on standard error, after the results so far.
func (o *Output) notice(line string) {
	o.lock.Lock()
	defer o.lock.Unlock()
	o.flush()
	o.display.Clear()
	if o.pager != nil && o.err == nil && terminal.IsTerminal(o.stderr) {
		o.send([]byte(line + "\n")) // It would garble the pager's screen.
	} else {
		_, _ = io.WriteString(o.stderr, line+"\n")
	}
}

// close writes what is waiting and ends the pager, so that the terminal is free.
func (o *Output) close() (err error) {
	o.lock.Lock()
	defer o.lock.Unlock()
	o.flush()
	o.display.Clear()
	if o.pagerLine = ""; o.pager != nil {
		err, o.pager = o.pager.Close(), nil
	}
	if errors.Is(o.err, ErrClosed) {
		return err
	}
	return cmp.Or(err, o.err)
}
