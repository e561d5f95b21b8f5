package library

import (
	"context"
	"sync"
)

// cancellation is the value of a canceller. Unlike a context's AfterFunc, it has reached every
// call by the time that Cancel returns.
type cancellation struct {
	mu        sync.Mutex
	cancelled bool
	calls     map[*context.CancelCauseFunc]bool
}

// NewCanceller is lore_canceller_new.
func NewCanceller() Handle {
	return newHandle(&cancellation{calls: map[*context.CancelCauseFunc]bool{}}, nil)
}

// Cancel is lore_cancel.
func Cancel(canceller Handle) error {
	c, release, err := use[*cancellation](canceller, "canceller")
	if err != nil {
		return err
	}
	defer release()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cancelled = true
	for cancel := range c.calls {
		(*cancel)(errCancelled)
	}
	return nil
}

func (c *cancellation) watch(cancel context.CancelCauseFunc) (stop func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.calls[&cancel] = true; c.cancelled {
		cancel(errCancelled)
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.calls, &cancel)
	}
}
