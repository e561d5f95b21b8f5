// Package terminal shows progress, sizes and failures to a person, in the same way
// for every executable.
package terminal

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/lorebridge/lorebridge/core/progress"
)

// The time between two updates of a bar, and between two plain lines.
const (
	barInterval  = 100 * time.Millisecond
	lineInterval = 5 * time.Second
)

// IsTerminal reports whether w is a terminal that can redraw a line.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// Progress draws a bar on a terminal, and writes plain lines elsewhere. Either way
// a finished phase leaves one line.
type Progress struct {
	out            io.Writer
	useBar         bool
	bar            *progressbar.ProgressBar
	phase          string
	started, shown time.Time
	// finished is the phase that the last event was the end of, if any.
	finished string
}

// NewProgress shows progress on out.
func NewProgress(out io.Writer) *Progress { return &Progress{out: out, useBar: IsTerminal(out)} }

// Report is a progress.Func.
func (p *Progress) Report(e progress.Event) {
	if e.Phase == p.finished && e.Done == e.Total {
		return
	}
	now := time.Now()
	p.finished = ""
	if e.Phase != p.phase {
		p.Clear()
		p.phase, p.started, p.shown = e.Phase, now, now
	}
	switch elapsed := now.Sub(p.started); {
	case e.Total == 0:
	case e.Done == e.Total:
		p.Clear()
		p.finished = e.Phase
		amount := fmt.Sprintf("%d/%d", e.Done, e.Total)
		if e.Bytes > 0 {
			amount += ", " + Size(e.Bytes)
		}
		_, _ = fmt.Fprintf(p.out, "%s: %s in %s, done.\n", e.Phase, amount, Duration(elapsed))
	case p.useBar && now.Sub(p.shown) >= barInterval:
		p.draw(e, elapsed)
		p.shown = now
	case !p.useBar && now.Sub(p.shown) >= lineInterval:
		_, _ = fmt.Fprintf(p.out, "%s: %d%% %s\n", e.Phase, 100*e.Done/e.Total, pace(e, elapsed))
		p.shown = now
	}
}

func (p *Progress) draw(e progress.Event, elapsed time.Duration) {
	if p.bar == nil {
		p.bar = progressbar.NewOptions64(e.Total, progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(10),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionUseANSICodes(true))
	}
	_ = p.bar.Set64(e.Done)
	p.bar.Describe(e.Phase + ": " + pace(e, elapsed))
}

func pace(e progress.Event, elapsed time.Duration) string {
	rate := fmt.Sprintf("%.0f", float64(e.Done)/elapsed.Seconds())
	if e.Bytes > 0 {
		rate = Size(int64(float64(e.Bytes) / elapsed.Seconds()))
	}
	text := fmt.Sprintf("%d/%d, %s/s", e.Done, e.Total, rate)
	if e.Done > 0 {
		left := time.Duration(float64(elapsed) * float64(e.Total-e.Done) / float64(e.Done))
		text += fmt.Sprintf(", %s left", left.Round(time.Second))
	}
	return text
}

// Clear ends the phase and wipes its bar, so that something else can be written.
func (p *Progress) Clear() {
	if p.bar != nil {
		_, _ = io.WriteString(p.out, "\r\x1b[2K")
	}
	p.bar, p.phase = nil, ""
}
