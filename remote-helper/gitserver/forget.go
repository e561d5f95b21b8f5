package gitserver

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// lastWords is how long a client that is cut off has to take the reason.
const lastWords = time.Second

var errForgotten = refusal{fmt.Errorf("%w: the repository was deleted, or content in it was obliterated; try again", remote.ErrUnreachable)}

// Forget implements server.Extension. Once it returns, no file holds anything that was read from
// the repository before, and no client is still being sent any.
func (s *gitServer) Forget(repository storage.ID) {
	reopen := s.floors.of(repository).clear(func() { s.replicas.Replica(repository).Stop() })
	defer reopen()
	s.packs.Forget(repository)
	if err := s.replicas.Forget(repository); err != nil {
		s.Log.Error("cannot remove a Git replica", "repositoryId", repository, "error", err)
	}
}

// floors holds a *floor for each repository.
type floors struct{ sync.Map }

func (f *floors) of(repository storage.ID) *floor {
	found, _ := f.LoadOrStore(repository, &floor{})
	return found.(*floor)
}

// floor is where the exchanges with one repository take place.
type floor struct {
	// door is held to come in, and for as long as the floor must stay clear.
	door    sync.Mutex
	present sync.WaitGroup
	// open ends when the floor is cleared. It is nil until someone has come in.
	open  context.Context
	close context.CancelFunc
}

// enter returns a context that ends when the floor is cleared. interrupt is then called too,
// unless leave has returned.
func (f *floor) enter(ctx context.Context, interrupt func()) (_ context.Context, leave func()) {
	f.door.Lock()
	defer f.door.Unlock()
	if f.open == nil {
		f.open, f.close = context.WithCancel(context.Background())
	}
	f.present.Add(1)
	ctx, cancel := context.WithCancelCause(ctx)
	interrupted := make(chan struct{})
	spare := context.AfterFunc(f.open, func() {
		cancel(errForgotten)
		interrupt()
		close(interrupted)
	})
	return ctx, func() {
		if !spare() {
			<-interrupted
		}
		cancel(nil)
		f.present.Done()
	}
}

// clear ends all exchanges, calls stop to end what they may be waiting for, and waits for them.
// New ones wait for reopen.
func (f *floor) clear(stop func()) (reopen func()) {
	f.door.Lock()
	if f.open != nil {
		f.close()
		f.open = nil
	}
	stop()
	f.present.Wait()
	return f.door.Unlock
}

// leash sets the deadlines of a connection, and can cut them all short.
type leash struct {
	mu sync.Mutex
	// end is zero until it is pulled.
	end time.Time
}

// allow sets a deadline, or none for the zero time, unless the leash ends sooner.
func (l *leash) allow(set func(time.Time) error, deadline time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.end.IsZero() {
		deadline = l.end
	}
	_ = set(deadline)
}

// pull makes all waits for the client end soon.
func (l *leash) pull(setters ...func(time.Time) error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.end = time.Now().Add(lastWords)
	for _, set := range setters {
		_ = set(l.end)
	}
}
