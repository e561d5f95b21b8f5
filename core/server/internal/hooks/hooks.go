// Package hooks asks commands and webhooks whether a push may go ahead, and tells
// others of the pushes that did.
package hooks

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/core/remote"
)

const (
	// noticeBacklog is how many pushes may wait for one slow hook.
	noticeBacklog  = 1000
	noticeAttempts = 5
)

var firstRetry = 500 * time.Millisecond

// Options apply to all hooks.
type Options struct {
	Timeout time.Duration
	// Secret, if not empty, signs what is posted to a webhook.
	Secret string
	Log    *slog.Logger
}

// Hooks are those of one server. They are safe for concurrent use.
type Hooks struct {
	Options
	checks  []Hook
	notices []*outbox

	delivering sync.WaitGroup
	ctx        context.Context
	abandon    context.CancelFunc
}

// outbox holds the pushes that one hook has yet to hear of, oldest first.
type outbox struct {
	Hook
	mu      sync.Mutex
	waiting [][]byte
}

// New returns hooks that check pushes, and hooks that are notified of them.
func New(checks, notices []Hook, options Options) *Hooks {
	h := &Hooks{Options: options, checks: checks}
	h.ctx, h.abandon = context.WithCancel(context.Background())
	for _, hook := range notices {
		h.notices = append(h.notices, &outbox{Hook: hook})
	}
	return h
}

// Any reports whether there is a hook of either kind.
func (h *Hooks) Any() bool { return len(h.checks)+len(h.notices) > 0 }

func encode(push Push, event string) []byte {
	push.Event = event
	data, _ := json.Marshal(push) // Every field can be encoded.
	return append(data, '\n')
}

// Check fails with remote.ErrDeclined, and a reason for the pusher, unless every
// check accepts the push. A check that cannot be run declines it.
func (h *Hooks) Check(ctx context.Context, push *Push) error {
	for _, hook := range h.checks {
		err := hook.call(ctx, encode(*push, "check"), h.Options)
		if err == nil {
			continue
		}
		h.Log.WarnContext(ctx, "push declined", "hook", hook.name, "repository", push.Repository, "user", push.User, "reason", err)
		if reason := refusal(""); errors.As(err, &reason) {
			return fmt.Errorf("%w: %w", remote.ErrDeclined, reason)
		}
		return fmt.Errorf("%w, which failed or gave no answer in time; the server's log says why", remote.ErrDeclined)
	}
	return nil
}

// Notify tells the hooks of a push in the background. Each hears of pushes in order.
func (h *Hooks) Notify(push *Push) {
	for _, box := range h.notices {
		box.mu.Lock()
		if len(box.waiting) == noticeBacklog {
			h.Log.Error("notice dropped, as too many are waiting", "hook", box.name, "repository", push.Repository)
		} else if box.waiting = append(box.waiting, encode(*push, "push")); len(box.waiting) == 1 {
			h.delivering.Go(func() { h.empty(box) })
		}
		box.mu.Unlock()
	}
}

func (h *Hooks) empty(box *outbox) {
	box.mu.Lock()
	defer box.mu.Unlock()
	for len(box.waiting) > 0 {
		next := box.waiting[0]
		box.mu.Unlock()
		if err := h.deliver(box.Hook, next); err != nil {
			h.Log.Error("notice not delivered", "hook", box.name, "error", err)
		}
		box.mu.Lock()
		box.waiting[0], box.waiting = nil, box.waiting[1:]
	}
}

// deliver tries again after a failure, but not after a refusal.
func (h *Hooks) deliver(hook Hook, payload []byte) error {
	for attempt := 1; ; attempt++ {
		err := hook.call(h.ctx, payload, h.Options)
		if err == nil || errors.As(err, new(refusal)) || attempt == noticeAttempts {
			return err
		}
		select {
		case <-time.After(firstRetry << (attempt - 1)):
		case <-h.ctx.Done():
			return err
		}
	}
}

// Wait delivers the notices that are waiting, until the context ends.
func (h *Hooks) Wait(ctx context.Context) {
	defer context.AfterFunc(ctx, h.abandon)()
	h.delivering.Wait()
	h.abandon()
}
