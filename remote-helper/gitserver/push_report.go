package gitserver

import (
	"bytes"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

// The side bands of Git's protocol.
const (
	bandData    = 1
	bandMessage = 2
	bandFailure = 3
)

// pulse is how often a pusher hears that the work goes on.
const pulse = time.Second

// reporter tells a client how its push goes. It is safe for concurrent use.
type reporter struct {
	request *pushRequest
	out     io.Writer
	packets *pktline.Writer

	mu      sync.Mutex
	timer   *time.Timer
	stopped bool
	latest  progress.Event
	// isDrawn says that the user's cursor is on a line of progress.
	isDrawn bool
}

func newReporter(out io.Writer, request *pushRequest) *reporter {
	return &reporter{request: request, out: out, packets: pktline.NewWriter(out)}
}

func (r *reporter) hasBands() bool { return r.request.asks("side-band-64k") }

// start begins the pulse, which also keeps proxies from giving up. It may be called again.
func (r *reporter) start() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.timer == nil && r.hasBands() {
		r.timer = time.AfterFunc(pulse, r.beat)
	}
}

func (r *reporter) beat() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.stopped {
		return
	}
	if e := r.latest; e.Total == 0 || r.request.asks("quiet") {
		_, _ = r.packets.Write([]byte{bandData})
	} else {
		_, _ = fmt.Fprintf(r.packets.Band(bandMessage), "%s: %d%% (%d/%d)\r", e.Phase, 100*e.Done/e.Total, e.Done, e.Total)
		r.isDrawn = true
	}
	r.timer.Reset(pulse)
}

// stop ends the pulse.
func (r *reporter) stop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.stopped = true
}

func (r *reporter) progress(e progress.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.latest = e
}

// tell shows the user a message.
func (r *reporter) tell(message string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.hasBands() {
		_, _ = fmt.Fprintln(r.packets.Band(bandMessage), message)
	}
}

// finish gives each reason once as it was written, and then the fate of each ref.
func (r *reporter) finish() error {
	if r.stop(); r.isDrawn {
		r.tell(fmt.Sprintf("%s: %d/%d, done.", r.latest.Phase, r.latest.Done, r.latest.Total))
	}
	var status bytes.Buffer
	lines, told := pktline.NewWriter(&status), map[string]bool{"": true, atomicFailed: true}
	lines.Line("unpack ok")
	for _, c := range r.request.commands {
		if !told[c.refused] {
			r.tell("error: " + c.refused)
		}
		if told[c.refused] = true; c.refused == "" {
			lines.Line("ok %s", c.name)
		} else {
			lines.Line("ng %s %s", c.name, oneLine(c.refused))
		}
	}
	if lines.Flush(); !r.request.asks("report-status") {
		status.Reset()
	}
	if !r.hasBands() {
		_, err := status.WriteTo(r.out)
		return err
	}
	_, _ = status.WriteTo(r.packets.Band(bandData))
	r.packets.Flush()
	return r.packets.Err()
}
