// Package progress carries reports from long operations to whatever shows them.
package progress

import (
	"io"
	"sync"
)

// Event is the state of one phase of an operation.
type Event struct {
	// Phase names the work, such as "Importing commits". A new name starts a new phase.
	Phase string
	// Done and Total count the phase's items. Total is zero while it is unknown.
	Done, Total int64
	// Bytes is the amount of content handled in the phase so far.
	Bytes int64
}

// Func receives events, one at a time and often, so it must return quickly.
type Func func(Event)

// Meter reports the course of one phase. It is not safe for concurrent use.
type Meter struct {
	report Func
	event  Event
}

// Start begins a phase of total items. A nil Func discards the events.
func (f Func) Start(phase string, total int) *Meter {
	m := &Meter{report: f, event: Event{Phase: phase, Total: int64(total)}}
	m.send()
	return m
}

// Step counts one finished item.
func (m *Meter) Step() {
	m.event.Done++
	m.send()
}

// Write counts the bytes of p, so that a Meter can watch a stream.
func (m *Meter) Write(p []byte) (int, error) {
	m.Count(int64(len(p)))
	return len(p), nil
}

// Count adds to the bytes.
func (m *Meter) Count(bytes int64) {
	m.event.Bytes += bytes
	m.send()
}

// Bytes returns the number of bytes counted.
func (m *Meter) Bytes() int64 { return m.event.Bytes }

func (m *Meter) send() {
	if m.report != nil {
		m.report(m.event)
	}
}

// Shared returns the meter as a writer for several goroutines, which holds a lock to count.
func (m *Meter) Shared(lock sync.Locker) io.Writer { return shared{m, lock} }

type shared struct {
	meter *Meter
	lock  sync.Locker
}

func (s shared) Write(p []byte) (int, error) {
	s.lock.Lock()
	defer s.lock.Unlock()
	return s.meter.Write(p)
}
