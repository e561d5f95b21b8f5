package mirror

import (
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// leastStall is the shortest time without the end of a pass that counts as a stall.
const leastStall = 15 * time.Minute

// The states of a watcher. Only the first two are healthy.
const (
	stateStarting  = "starting"
	stateOK        = "ok"
	stateUnsettled = "unsettled"
	stateFailing   = "failing"
	stateStalled   = "stalled"
)

// healthReport is the answer to GET /health.
type healthReport struct {
	Status string `json:"status"`
	// LagSeconds bounds the age of any change that has not been copied.
	LagSeconds float64   `json:"lagSeconds"`
	LastPass   time.Time `json:"lastPass,omitzero"`
	LastInStep time.Time `json:"lastInStep,omitzero"`
	Passes     int       `json:"passes"`
	// Failures counts the passes that have failed in a row.
	Failures  int       `json:"failures"`
	Error     string    `json:"error,omitempty"`
	Direction Direction `json:"direction,omitempty"`
	CutOver   time.Time `json:"cutOver,omitzero"`
	Unsettled []Outcome `json:"unsettled"`
}

// health is how a watcher has fared. It is safe for concurrent use.
type health struct {
	stallsAfter time.Duration

	mu   sync.Mutex
	last healthReport
	// inStep is the start of the last pass that left nothing behind, or of the watcher.
	inStep, lastEnd time.Time
}

func newHealth(interval time.Duration) *health {
	return &health{
		stallsAfter: max(3*interval, leastStall), inStep: time.Now(), lastEnd: time.Now(),
		last: healthReport{Status: stateStarting, Unsettled: []Outcome{}},
	}
}

// note takes in a pass that has just ended, and returns how many have failed in a row.
func (h *health) note(start time.Time, result Result, err error) int {
	h.mu.Lock()
	defer h.mu.Unlock()
	r := &h.last
	h.lastEnd = time.Now()
	r.LastPass, r.Passes = h.lastEnd.UTC(), r.Passes+1
	if err != nil {
		r.Status, r.Error, r.Failures = stateFailing, git.Redact(err.Error()), r.Failures+1
		return r.Failures
	}
	r.Status, r.Error, r.Failures = stateUnsettled, "", 0
	r.Direction, r.CutOver, r.Unsettled = result.Direction, result.CutOver, append([]Outcome{}, result.Unsettled()...)
	if len(r.Unsettled) == 0 {
		r.Status, r.LastInStep, h.inStep = stateOK, start.UTC(), start
	}
	return 0
}

func (h *health) report(now time.Time) (r healthReport, isHealthy bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	r = h.last
	r.LagSeconds = now.Sub(h.inStep).Round(time.Millisecond).Seconds()
	if isHealthy = r.Status == stateOK || r.Status == stateStarting; isHealthy && now.Sub(h.lastEnd) > h.stallsAfter {
		r.Status, isHealthy = stateStalled, false
	}
	return r, isHealthy
}
