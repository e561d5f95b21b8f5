package mirror

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/remote"
)

// DefaultInterval is the time between two passes of a watcher that nothing wakes.
const DefaultInterval = 5 * time.Second

const (
	// longestBackoff bounds the pause after failures, unless the interval is longer.
	longestBackoff = 2 * time.Minute
	// The least pauses, however often a watcher is woken.
	leastPause, leastPauseAfterFailure = 100 * time.Millisecond, time.Second
	// missingLFSInterval is how often a watcher looks again for LFS content that Lore lacks.
	missingLFSInterval = time.Hour
)

// ErrWatched reports a pair that another process of this user is watching.
var ErrWatched = errors.New("another mirror is already watching this pair")

// WatchOptions adjust a watcher.
type WatchOptions struct {
	// Interval is the time between two passes; zero means DefaultInterval.
	Interval time.Duration
	// Listener, if not nil, serves GET /health and POST /webhook, and is closed at the end.
	Listener net.Listener
	// Secret, if not empty, is what a webhook must prove that it knows.
	Secret string
	// Started, if not nil, is called once the pair is this watcher's.
	Started func()
	// Passed, if not nil, hears how each pass ended, and how long it is until the next.
	Passed func(result Result, err error, next time.Duration)
}

// watcher is the state of one call of Watch.
type watcher struct {
	*Mirror
	WatchOptions
	health *health
	wakes  chan struct{}
	// retry says that something happened that may lift a refusal.
	retry atomic.Bool
}

// Watch makes passes until the context ends, and then returns nil. It outlasts failures, pausing
// longer after each. It fails only if the pair is being watched, or if it is named in a way that
// can never work.
func (m *Mirror) Watch(ctx context.Context, options WatchOptions) error {
	options.Interval = cmp.Or(options.Interval, DefaultInterval)
	w := &watcher{Mirror: m, WatchOptions: options, health: newHealth(options.Interval), wakes: make(chan struct{}, 1)}
	if w.Listener != nil {
		defer w.serve()()
	}
	unlock, err := disk.TryLock(m.files + ".watch")
	if unlock == nil {
		return cmp.Or(err, ErrWatched)
	}
	defer unlock()
	if w.Started != nil {
		w.Started()
	}
	var following sync.WaitGroup
	defer following.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	follow := sync.OnceFunc(func() { following.Go(func() { w.followLore(ctx) }) })

	m.recent = recentOutcomes{}
	var lookedForLFS time.Time
	for isFirst := true; ; isFirst = false {
		if w.retry.Swap(false) {
			m.recent.forgetRefusals()
		}
		start := time.Now()
		if m.missingLFSIsDue = start.Sub(lookedForLFS) > missingLFSInterval; m.missingLFSIsDue {
			lookedForLFS = start
		}
		result, err := m.passInTurn(ctx)
		if ctx.Err() != nil {
			return nil
		} else if isFirst && (errors.Is(err, connect.ErrLocation) || errors.Is(err, bridge.ErrUnknownName) || errors.Is(err, ErrCutOver) || errors.Is(err, ErrUnrelated)) {
			return err
		}
		if m.hasOpened {
			follow()
		}
		if !w.pause(ctx, result, err, w.health.note(start, result, err)) {
			return nil
		}
	}
}

// pause reports on a pass, and waits for the next. It returns false if there is to be none.
func (w *watcher) pause(ctx context.Context, result Result, err error, failures int) bool {
	pause, least := backoff(w.Interval, failures), leastPause
	if err != nil {
		least = leastPauseAfterFailure
	}
	if w.Passed != nil {
		w.Passed(result, err, pause)
	}
	due := time.After(pause)
	if sleep(ctx, min(least, pause)) == nil {
		select {
		case <-ctx.Done():
		case <-w.wakes:
		case <-due:
		}
	}
	return ctx.Err() == nil
}

// backoff doubles an interval for each failure after the first, and spreads the result so that
// the mirrors of one host do not all come back at once.
func backoff(interval time.Duration, failures int) time.Duration {
	if failures == 0 {
		return interval
	}
	longest := max(interval, longestBackoff)
	for ; failures > 1 && interval < longest; failures-- {
		interval *= 2
	}
	interval = min(interval, longest)
	return interval - rand.N(interval/4+1)
}

// wake asks for a pass that starts after now. Requests that pile up count as one.
func (w *watcher) wake() {
	select {
	case w.wakes <- struct{}{}:
	default:
	}
}

// followLore wakes the watcher when a branch changes in Lore. Tags send no event.
func (w *watcher) followLore(ctx context.Context) {
	for failures := 1; ; failures++ {
		if repository, err := bridge.Open(ctx, w.lore, bridge.Options{Local: w.host.local, NoCache: true}); err == nil {
			underlying, _ := repository.Underlying()
			_ = underlying.Subscribe(ctx, func(event remote.Event) { // The passes report an outage.
				if failures = 1; event.Kind == remote.PathsUnlocked {
					w.retry.Store(true)
				}
				if event.Kind != remote.PathsLocked {
					w.wake()
				}
			})
			_ = repository.Close()
		}
		if sleep(ctx, backoff(time.Second, failures)) != nil {
			return
		}
	}
}
