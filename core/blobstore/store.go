package blobstore

import (
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/lorebridge/lorebridge/core/chunking"
	"github.com/lorebridge/lorebridge/core/connect"
)

// Options adjust a store. All are optional.
type Options struct {
	// Remote is where to upload, and to fetch what the store lacks: the URL of a server, whose
	// path does not matter, or a directory that is empty or holds a store or a repository. It
	// is first contacted when it is needed.
	Remote  string
	Connect connect.Options
	// Cache also keeps what is fetched from the remote.
	Cache bool
	// Chunking says how content is cut, by its name.
	Chunking chunking.Policy
	// AllowRepositories permits writing to a repository's partition on the remote, where gc
	// deletes whatever the repository has not come to reach within the grace period.
	AllowRepositories bool
}

// Store is an open store.
type Store struct {
	options Options
	local   site
	// sending bounds the bytes that are on their way to the remote.
	sending *semaphore.Weighted

	// connecting guards remote, which is nil until it is needed.
	connecting *semaphore.Weighted
	remote     site

	mu     sync.Mutex
	closed bool
	calls  sync.WaitGroup
}

// Open opens the store in a directory, and makes one if that is empty or does not exist. It fails
// with ErrNoStore if the directory holds anything else.
func Open(ctx context.Context, dir string, options Options) (*Store, error) {
	return open(options, func() (site, error) { return openDirectory(ctx, dir) })
}

// OpenInMemory returns an empty store, which lasts until it is closed.
func OpenInMemory(options Options) (*Store, error) {
	return open(options, func() (site, error) { return newMemory(), nil })
}

func open(options Options, openLocal func() (site, error)) (_ *Store, err error) {
	if connect.IsServer(options.Remote) {
		_, err = connect.ParseServer(options.Remote)
	} else if options.Remote != "" {
		options.Remote, err = connect.Absolute(options.Remote)
	}
	if err != nil {
		return nil, err
	}
	local, err := openLocal()
	if err != nil {
		return nil, err
	}
	return &Store{options: options, local: local, sending: semaphore.NewWeighted(sendLimit), connecting: semaphore.NewWeighted(1)}, nil
}

// Close waits for the calls in progress, and releases the store. Later ones fail with ErrClosed.
func (s *Store) Close() (err error) {
	s.mu.Lock()
	again := s.closed
	s.closed = true
	s.mu.Unlock()
	if again {
		return nil
	}
	if s.calls.Wait(); s.remote != nil {
		err = s.remote.Close()
	}
	return errors.Join(err, s.local.Close())
}

// enter starts a call, which must end with leave unless that fails.
func (s *Store) enter(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return ErrClosed
	} else if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	s.calls.Add(1)
	return nil
}

func (s *Store) leave() { s.calls.Done() }

func (s *Store) hasRemote() bool { return s.options.Remote != "" }

// reach returns the remote. After a failure, the next call tries again.
func (s *Store) reach(ctx context.Context) (_ site, err error) {
	if !s.hasRemote() {
		return nil, ErrNoRemote
	} else if err := batchOf(ctx).outage(s); err != nil {
		return nil, err
	} else if err := s.connecting.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer s.connecting.Release(1)
	if s.remote == nil {
		s.remote, err = openRemote(ctx, s.options)
	}
	return s.remote, err
}
