package gitlfs

import (
	"context"
	"sync"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/storage"
)

// git-lfs uploads several objects at once, and each must be published before it is acknowledged.
// That swaps one key, so they would only undo each other's work if they did not take turns.

// queues holds a *queue for each uploader.
var queues sync.Map

type uploader struct {
	repository storage.ID
	user       string
}

// queue lets the upload whose turn it is publish all that wait.
type queue struct {
	turn sync.Mutex

	mu      sync.Mutex
	waiting map[*bridge.Repository]bool
}

// save publishes what was added.
func (s *service) save(ctx context.Context) error {
	if err := s.lore.Checkpoint(ctx); err != nil {
		return err
	}
	opened, _ := s.lore.Underlying()
	found, _ := queues.LoadOrStore(uploader{s.lore.ID(), opened.Info().User}, &queue{waiting: map[*bridge.Repository]bool{}})
	q := found.(*queue)
	q.mu.Lock()
	q.waiting[s.lore] = true
	q.mu.Unlock()

	q.turn.Lock()
	defer q.turn.Unlock()
	q.mu.Lock()
	isSaved, others := !q.waiting[s.lore], []*bridge.Repository{}
	delete(q.waiting, s.lore)
	for other := range q.waiting {
		others = append(others, other)
	}
	q.mu.Unlock()
	if err := s.lore.Reload(ctx); err != nil || isSaved {
		return err
	}
	for _, other := range others {
		s.lore.TakeLFS(other)
	}
	if err := s.lore.SaveLFS(ctx); err != nil {
		return err // Each of the others tries in its own turn.
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, other := range others {
		delete(q.waiting, other)
	}
	return nil
}
