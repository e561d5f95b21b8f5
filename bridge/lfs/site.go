package lfs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/lorebridge/lorebridge/bridge/git"
)

var (
	// ErrServer reports an LFS server that is out of reach or does not work.
	ErrServer = errors.New("the LFS server failed")
	// ErrRefused reports an LFS server that wants credentials, or other ones.
	ErrRefused = errors.New("the LFS server refused access")
)

// Site is where a Git repository's LFS content is. As a Source it reads the repository's
// store, and what is not there from its LFS server. As a Sink it writes to the store of a
// repository on this machine and to a server that its settings name, and to the server of any
// other. A server that was down is not asked again. A Site is safe for concurrent use.
type Site struct {
	repository *git.Repository
	// One of location and remote is set.
	location, remote string

	mu       sync.Mutex
	upcoming func() ([]File, error)
	// Each of these is found when it is first needed.
	home      *home
	origin    *origin
	downloads *downloads
	sinks     []Sink
}

// home is the repository that holds a site's settings.
type home struct {
	*git.Repository
	store Store
	// url is set if the repository is only a copy of the one there.
	url string
	// remote is set if the site is only that of one remote.
	remote string
}

// origin is where content comes from that the store lacks. One field is set at most.
type origin struct {
	store  Store
	server *server
}

// Locate returns the site of the repository at a path or URL, given that repository or
// a copy of it. It does no work until content is needed.
func Locate(_ context.Context, repository *git.Repository, location string) (*Site, error) {
	return &Site{repository: repository, location: location}, nil
}

// LocateRemote returns the site of one of a repository's remotes, which may be named by its URL.
func LocateRemote(repository *git.Repository, remote string) *Site {
	return &Site{repository: repository, remote: remote}
}

// Close stops the downloads, and removes what they left.
func (s *Site) Close() error {
	s.Expect(nil)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.origin != nil && s.origin.server != nil {
		s.origin.server.close()
	}
	for _, sink := range s.sinks {
		if server, ok := sink.(*server); ok {
			server.close()
		}
	}
	return nil
}

// Expect implements Source. What was fetched for an earlier list is dropped.
func (s *Site) Expect(upcoming func() ([]File, error)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.downloads != nil {
		s.downloads.close()
	}
	s.upcoming, s.downloads = upcoming, nil
}

// Open implements Source.
func (s *Site) Open(ctx context.Context, p Pointer) (io.ReadCloser, error) {
	if p == Empty {
		return io.NopCloser(strings.NewReader("")), nil
	}
	home, err := locked(ctx, s, s.findHome)
	if err != nil {
		return nil, err
	}
	content, local := home.store.Open(ctx, p)
	if local != nil && !errors.Is(local, ErrMissing) {
		return nil, local
	}
	origin, err := locked(ctx, s, s.findOrigin)
	if local == nil {
		// Where there is a second copy, a wrong first one must show before any of it is given out.
		if err != nil || origin.isNone() {
			return content, nil
		}
		_, local = io.Copy(io.Discard, content)
		if _ = content.Close(); local == nil {
			return home.store.Open(ctx, p)
		}
	}
	if err != nil {
		return nil, err
	}
	if content, err = s.openOrigin(ctx, origin, p); errors.Is(err, ErrMissing) && !errors.Is(local, ErrMissing) {
		err = local
	}
	return content, err
}

func (s *Site) openOrigin(ctx context.Context, origin *origin, p Pointer) (io.ReadCloser, error) {
	switch {
	case origin.isNone():
		return nil, ErrMissing
	case origin.server == nil:
		return origin.store.Open(ctx, p)
	}
	if err := origin.server.outage.Load(); err != nil {
		return nil, *err
	}
	downloads, err := locked(ctx, s, s.startDownloads)
	if err != nil {
		return nil, err
	}
	content, err := downloads.open(ctx, p)
	if err != nil {
		downloads.links.noteOutage()
	}
	return content, err
}

// Put implements Sink.
func (s *Site) Put(ctx context.Context, objects []Object) (copied []File, err error) {
	if len(objects) == 0 {
		return nil, nil
	}
	sinks, err := locked(ctx, s, s.findSinks)
	if err != nil {
		return nil, err
	}
	listed := map[Pointer]bool{}
	for _, sink := range sinks {
		taken, err := sink.Put(ctx, objects)
		for _, file := range taken {
			if !listed[file.Pointer] {
				listed[file.Pointer], copied = true, append(copied, file)
			}
		}
		if err != nil {
			return copied, err
		}
	}
	return copied, nil
}

// Availability sorts files by where their content is.
type Availability struct {
	// Local is in the repository's store, and Remote at its LFS server or remote.
	Local, Remote, Missing []File
	// Unknown is not in the store, and the server could not be asked for it.
	Unknown []File
}

// Available tells which content can be had, without reading or downloading any. If the
// server fails, it returns what it knows with the error.
func (s *Site) Available(ctx context.Context, files []File) (found Availability, err error) {
	if len(files) == 0 {
		return found, nil
	}
	home, err := locked(ctx, s, s.findHome)
	if err != nil {
		return Availability{Unknown: files}, err
	}
	for _, file := range files {
		if file.Pointer == Empty || home.store.Has(file.Pointer) {
			found.Local = append(found.Local, file)
		} else {
			found.Unknown = append(found.Unknown, file)
		}
	}
	if len(found.Unknown) == 0 {
		return found, nil
	}
	origin, err := locked(ctx, s, s.findOrigin)
	if err != nil {
		return found, err
	}
	has := func(p Pointer) (bool, error) { return origin.store != "" && origin.store.Has(p), nil }
	if origin.server != nil {
		links := newLinks(origin.server, pointersOf(found.Unknown))
		has = func(p Pointer) (bool, error) { return links.exists(ctx, p) }
	}
	for ; len(found.Unknown) > 0; found.Unknown = found.Unknown[1:] {
		switch ok, err := has(found.Unknown[0].Pointer); {
		case err != nil:
			return found, err
		case ok:
			found.Remote = append(found.Remote, found.Unknown[0])
		default:
			found.Missing = append(found.Missing, found.Unknown[0])
		}
	}
	found.Unknown = nil
	return found, nil
}

func locked[T any](ctx context.Context, s *Site, find func(context.Context) (T, error)) (T, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return find(ctx)
}

func (s *Site) findHome(ctx context.Context) (_ *home, err error) {
	if s.home != nil {
		return s.home, nil
	}
	found := &home{Repository: s.repository, remote: s.remote}
	if path, ok := localPath(s.location, ""); !ok {
		found.url = s.location
	} else if path != "" {
		if named, err := openRepository(ctx, path); err == nil { // A bundle is none.
			found.Repository = named
		}
	}
	if found.store, err = StoreOf(ctx, found.Repository); err == nil {
		s.home = found
	}
	return s.home, err
}

func (s *Site) findOrigin(ctx context.Context) (_ *origin, err error) {
	if s.origin == nil {
		s.origin, err = s.home.discover(ctx, download)
	}
	return s.origin, err
}

func (o *origin) isNone() bool { return o.store == "" && o.server == nil }

func (s *Site) findSinks(ctx context.Context) ([]Sink, error) {
	home, err := s.findHome(ctx)
	switch {
	case err != nil || s.sinks != nil:
		return s.sinks, err
	case IsLore(home.url): // A push to Lore takes content from the store.
		return []Sink{home.store}, nil
	}
	isHere := home.url+home.remote == ""
	switch target, err := home.discover(ctx, upload); {
	case err != nil:
		return nil, err
	case target.server != nil:
		s.sinks = []Sink{target.server}
	case target.store != "":
		s.sinks = []Sink{target.store}
	case !isHere:
		return nil, fmt.Errorf("no LFS server is known for %s; name one with `git config --global lfs.url URL`", git.Redact(home.url+home.remote))
	}
	if isHere {
		s.sinks = append(s.sinks, home.store)
	}
	return s.sinks, nil
}

func (s *Site) startDownloads(ctx context.Context) (_ *downloads, err error) {
	if s.downloads != nil {
		return s.downloads, nil
	}
	var files []File
	if s.upcoming != nil {
		if files, err = s.upcoming(); err != nil {
			return nil, err
		}
	}
	isAtHand := func(p Pointer) bool { return p == Empty || s.home.store.Has(p) }
	s.downloads = newDownloads(ctx, newLinks(s.origin.server, slices.DeleteFunc(pointersOf(files), isAtHand)))
	return s.downloads, nil
}

func pointersOf(files []File) []Pointer {
	pointers := make([]Pointer, len(files))
	for i, file := range files {
		pointers[i] = file.Pointer
	}
	return pointers
}
