package library

import (
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/core/progress"
)

const progressInterval = 50 * time.Millisecond

// queue takes events from any goroutine to the caller's, in order.
type queue struct {
	isHeard bool

	mu      sync.Mutex
	changed sync.Cond
	waiting []Event
	// posted and delivered count events.
	posted, delivered uint64
	ended             bool
	lastProgress      progress.Event
	lastProgressAt    time.Time
}

func newQueue(isHeard bool) *queue {
	q := &queue{isHeard: isHeard}
	q.changed.L = &q.mu
	return q
}

// post does not wait, so it may be called under a lock for which a callback's own call waits.
func (q *queue) post(event Event) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.add(event)
}

func (q *queue) add(event Event) {
	if q.isHeard && !q.ended {
		q.waiting, q.posted = append(q.waiting, event), q.posted+1
		q.changed.Broadcast()
	}
}

// send waits until the event has been delivered, which bounds what a slow callback piles up.
func (q *queue) send(event Event) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.add(event)
	for place := q.posted; q.delivered < place; {
		q.changed.Wait()
	}
}

// progress is a progress.Func that posts only some of what it hears.
func (q *queue) progress(e progress.Event) {
	q.mu.Lock()
	defer q.mu.Unlock()
	last, now := q.lastProgress, time.Now()
	isDue := len(q.waiting) == 0 && now.Sub(q.lastProgressAt) >= progressInterval
	if isDue || e.Phase != last.Phase || e.Done == e.Total && e.Done != last.Done {
		q.lastProgress, q.lastProgressAt = e, now
		q.add(Progress(e))
	}
}

func (q *queue) end() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.ended = true
	q.changed.Broadcast()
}

// serve delivers events until the queue has ended and is empty.
func (q *queue) serve(deliver func(Event)) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.waiting) > 0 || !q.ended {
		if len(q.waiting) == 0 {
			q.changed.Wait()
			continue
		}
		event := q.waiting[0]
		q.waiting = q.waiting[1:]
		q.mu.Unlock()
		deliver(event)
		q.mu.Lock()
		q.delivered++
		q.changed.Broadcast()
	}
}
