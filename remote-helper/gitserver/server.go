// Package gitserver lets stock Git and git-lfs use the repositories of a Lore server, by
// smart HTTP and by SSH. Listings come from memory, Git's own upload-pack builds packs from
// a replica of each repository, and pushes go through package importer.
//
// # Data directory
//
//	git/        only caches: repositories/ and incoming/ are package replica's, and
//	            packs/ is package packcache's
//	ssh/socket  where [Relay] reaches the running server
package gitserver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"sync"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/remote-helper/internal/packcache"
	"github.com/lorebridge/lorebridge/remote-helper/internal/replica"
)

// Config says how Git is served.
type Config struct {
	// Data is the server's data directory, as an absolute path.
	Data string
	// PackCache is the most bytes of packs to keep. With zero, none is written to disk.
	PackCache int64
	Log       *slog.Logger
}

type gitServer struct {
	Config
	lore     *server.Server
	replicas *replica.Store
	packs    *packcache.Cache
	// socket is nil if it could not be made.
	socket   io.Closer
	siblings siblings
	floors   floors

	// life ends when the time for shutting down is over.
	life context.Context
	end  context.CancelFunc

	mu       sync.Mutex
	closing  bool
	requests sync.WaitGroup
}

// Start is the Extend of a server.Config.
func (c Config) Start(_ context.Context, lore *server.Server) (server.Extension, error) {
	s, dir := &gitServer{Config: c, lore: lore}, filepath.Join(c.Data, "git")
	s.life, s.end = context.WithCancel(context.Background())
	var replicasErr, packsErr error
	s.replicas, replicasErr = replica.Open(s.life, dir, c.Log, repositories{s.life, lore})
	s.packs, packsErr = packcache.New(s.life, filepath.Join(dir, "packs"), c.PackCache)
	if err := errors.Join(replicasErr, packsErr); err != nil {
		c.Log.Warn("cannot tidy the caches for Git", "error", err)
	}
	if err := requireGit(); err != nil {
		c.Log.Warn(err.Error())
	}
	if err := s.listen(); err != nil {
		c.Log.Warn("Git over SSH will not work", "error", err)
	}
	return s, nil
}

var errClosing = fmt.Errorf("%w: it is shutting down", remote.ErrUnreachable)

// admit runs a request, and ends its context if that outlasts the server.
func (s *gitServer) admit(ctx context.Context, work func(context.Context) error) error {
	s.mu.Lock()
	if s.closing {
		s.mu.Unlock()
		return errClosing
	}
	s.requests.Add(1)
	s.mu.Unlock()
	defer s.requests.Done()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.life, cancel)()
	return s.lore.Admit(ctx, func() error { return work(ctx) })
}

// repositories is the replica.Source of a server.
type repositories struct {
	life context.Context
	lore *server.Server
}

func (r repositories) IsDeleted(id storage.ID) bool { return r.lore.IsDeleted(r.life, id) }

func (r repositories) Mark(id storage.ID) (storage.Hash, error) {
	return r.lore.ObliterationMark(r.life, id)
}

// Shutdown implements server.Extension.
func (s *gitServer) Shutdown(ctx context.Context) {
	s.mu.Lock()
	s.closing = true
	s.mu.Unlock()
	s.closeSocket()
	defer context.AfterFunc(ctx, s.end)()
	s.requests.Wait()
	s.end()
	s.packs.Wait()
	s.replicas.Wait()
}
