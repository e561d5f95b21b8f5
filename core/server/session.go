package server

import (
	"context"
	"iter"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/internal/writebehind"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Session is a remote.Remote in the server's own process, for one user. Rights, locks,
// hooks and events apply to it as to a client.
type Session struct {
	*fragments
	visit *visit
}

type fragments = writebehind.Store

var _ remote.Remote = (*Session)(nil)

// Enter opens a repository by name. It fails with remote.ErrSignIn, and with
// remote.ErrNoRepository both if there is none and if the user may not read it.
func (s *Server) Enter(ctx context.Context, credentials Credentials, name string) (*Session, error) {
	c, err := s.signIn(ctx, credentials)
	if err != nil {
		return nil, err
	}
	v, err := c.find(ctx, name)
	if err != nil {
		return nil, err
	}
	return &Session{writebehind.New(v), v}, nil
}

// ID returns the repository's id.
func (s *Session) ID() storage.ID { return s.visit.ID() }

// Name returns the repository's name.
func (s *Session) Name() string { return s.visit.name }

// Require fails unless the user had a level, and valid credentials, within the last
// second. It is cheap, and whoever passes fragments on to the user must keep calling it.
func (s *Session) Require(ctx context.Context, level access.Level) error {
	if err := s.visit.recheck(ctx); err != nil {
		return err
	}
	return s.visit.require(level)
}

// Info implements remote.Remote.
func (s *Session) Info() remote.Info { return remote.Info{User: s.visit.caller.Name, Atomic: true} }

// Put implements storage.Immutable.
func (s *Session) Put(ctx context.Context, fragment storage.Fragment, context storage.ID, similar storage.Hash) error {
	if err := s.Require(ctx, access.Write); err != nil {
		return err
	}
	return s.fragments.Put(ctx, fragment, context, similar)
}

// Copy implements storage.Immutable.
func (s *Session) Copy(ctx context.Context, from storage.Address, to storage.ID) error {
	if err := s.Require(ctx, access.Write); err != nil {
		return err
	}
	return s.fragments.Copy(ctx, from, to)
}

// Snapshot implements remote.Remote. While the repository stays as it is, sessions share one
// snapshot, which they must not change.
func (s *Session) Snapshot(ctx context.Context) (*remote.Snapshot, error) {
	if err := s.Require(ctx, access.Read); err != nil {
		return nil, err
	}
	return s.visit.caller.server.snapshots.of(ctx, s.visit)
}

// Update implements remote.Remote.
func (s *Session) Update(ctx context.Context, update remote.Update) error {
	if err := s.Require(ctx, access.Write); err != nil {
		return err
	}
	if err := s.Drain(ctx); err != nil {
		return err
	}
	return s.visit.update(ctx, update)
}

// Preload implements remote.Remote.
func (*Session) Preload(_ context.Context, revisions []storage.Hash, _ revision.Parts) iter.Seq[storage.Hash] {
	return slices.Values(revisions)
}

// Locks implements remote.Locker.
func (s *Session) Locks(ctx context.Context) ([]remote.Lock, error) {
	if err := s.Require(ctx, access.Read); err != nil {
		return nil, err
	}
	return s.visit.Locks(ctx)
}

// Lock implements remote.Locker.
func (s *Session) Lock(ctx context.Context, branch storage.ID, paths ...string) ([]remote.Lock, error) {
	if err := s.Require(ctx, access.Write); err != nil {
		return nil, err
	}
	return s.visit.lock(ctx, s.visit.caller.Name, branch, paths)
}

// Unlock implements remote.Locker.
func (s *Session) Unlock(ctx context.Context, branch storage.ID, paths ...string) error {
	if err := s.Require(ctx, access.Write); err != nil {
		return err
	}
	return s.visit.unlock(ctx, branch, paths)
}

// Subscribe implements remote.Remote.
func (s *Session) Subscribe(ctx context.Context, visit func(remote.Event)) error {
	ready := func() error {
		visit(remote.Event{Kind: remote.Subscribed})
		return nil
	}
	return s.visit.follow(ctx, ready, func(message *pb.Event) error {
		if event, known := wire.Event(message); known {
			visit(event)
		}
		return nil
	})
}

// Close waits until the server's store has taken all puts. The session stays usable.
func (s *Session) Close() error { return s.Drain(context.Background()) }
