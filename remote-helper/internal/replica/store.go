// Package replica keeps, for each Lore repository of a server, a bare Git repository from
// which Git's own programs can answer. Lore is the truth: a replica follows it at the cost
// of what changed, and is made anew whenever it is missing or damaged.
//
// # Format
//
//	repositories/ID/v1.git/  the replica, in version 1 of this layout
//	repositories/ID/ids-v*/  the bridge's id map
//	repositories/ID/mark     the 32-byte mark of the last obliteration before the replica was begun, if any
//	incoming/                a bare repository for each push in progress
//
// All refs are in packed-refs, which is replaced in one step after their objects are in
// place. Objects are all in packs and are never pruned, so a client can fetch what it was
// shown even after the ref has moved. One process uses the directory at a time.
package replica

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Store holds the replicas. It is safe for concurrent use.
type Store struct {
	dir    string
	log    *slog.Logger
	source Source
	// life ends the work that outlasts the request that began it.
	life context.Context

	mu       sync.Mutex
	replicas map[storage.ID]*Replica
}

// Open removes what a kill left in a directory, and the replicas that Forget was due to remove.
func Open(life context.Context, dir string, log *slog.Logger, source Source) (*Store, error) {
	s := &Store{dir: dir, log: log, source: source, life: life, replicas: map[storage.ID]*Replica{}}
	entries, err := os.ReadDir(filepath.Join(dir, "repositories"))
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	for _, entry := range entries {
		if id := (storage.ID{}); id.UnmarshalText([]byte(entry.Name())) == nil && (source.IsDeleted(id) || s.isStale(id)) {
			err = errors.Join(err, os.RemoveAll(s.dirOf(id)))
		}
	}
	return s, errors.Join(err, os.RemoveAll(s.incoming()))
}

func (s *Store) dirOf(id storage.ID) string { return filepath.Join(s.dir, "repositories", id.String()) }
func (s *Store) incoming() string           { return filepath.Join(s.dir, "incoming") }

// Replica returns that of a repository, which need not be on disk yet.
func (s *Store) Replica(id storage.ID) *Replica {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.replicas[id] == nil {
		r := &Replica{store: s, id: id, dir: s.dirOf(id), log: s.log.With("repositoryId", id), turn: make(chan struct{}, 1)}
		r.life, r.end = context.WithCancel(s.life)
		s.replicas[id] = r
	}
	return s.replicas[id]
}

// Forget stops all work on a replica, and removes it. Nobody may be using it.
func (s *Store) Forget(id storage.ID) error {
	r := s.Replica(id)
	r.Stop()
	r.repacks.Wait()
	r.turn <- struct{}{}
	defer r.release()
	err := os.RemoveAll(r.dir)
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.replicas, id)
	return err
}

// Wait returns once no work is going on in the background.
func (s *Store) Wait() {
	s.mu.Lock()
	replicas := slices.Collect(maps.Values(s.replicas))
	s.mu.Unlock()
	for _, r := range replicas {
		r.repacks.Wait()
	}
}
