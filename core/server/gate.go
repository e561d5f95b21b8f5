package server

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// patience is how long a request waits for its turn before it is told to slow down.
var patience = 2 * time.Second

// A lane works on laneWidth requests at once, and lets laneLength wait for the disk.
const (
	laneWidth  = 16
	laneLength = 2048
)

var (
	errSlowDown = fmt.Errorf("%w; try again shortly", remote.ErrOverloaded)
	errClosing  = fmt.Errorf("%w: it is shutting down", remote.ErrUnreachable)
)

// gate bounds the requests that the whole server works on.
type gate chan struct{}

func newGate(limit int) gate { return make(gate, limit) }

// pass calls work when its turn comes, unless that takes too long.
func (g gate) pass(ctx context.Context, work func() error) (err error) {
	select {
	case g <- struct{}{}:
	default:
		timer := time.NewTimer(patience)
		defer timer.Stop()
		select {
		case g <- struct{}{}:
		case <-timer.C:
			return errSlowDown
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	defer func() { <-g }()
	defer survive(&err)
	return work()
}

// drain waits for all work to end, and lets no more begin.
func (g gate) drain() {
	for range cap(g) {
		g <- struct{}{}
	}
}

// lane runs the pipelined requests of one stream. While it is full the stream is not
// read, which holds the client back.
type lane struct {
	server           *Server
	working, pending chan struct{}
	sync.WaitGroup
}

func (s *Server) newLane() *lane {
	return &lane{server: s, working: make(chan struct{}, laneWidth), pending: make(chan struct{}, laneLength)}
}

// run starts a request. If it writes to a store, the reply waits until that has been
// flushed, in one go with the other requests that are then waiting.
func (l *lane) run(ctx context.Context, writes storage.Immutable, work func() error, reply func(error)) {
	l.working <- struct{}{}
	l.pending <- struct{}{}
	l.Go(func() {
		defer func() { <-l.pending }()
		err := l.server.gate.pass(ctx, work)
		work = nil // Frees the request's payload.
		if writes == nil || err != nil {
			defer func() { <-l.working }()
		} else {
			<-l.working
			err = writes.Flush(ctx)
		}
		reply(l.server.forClient(ctx, err))
	})
}
