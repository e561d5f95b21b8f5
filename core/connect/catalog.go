package connect

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/client"
	"github.com/lorebridge/lorebridge/core/internal/directory"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// List returns, by name, the repositories of a server that the caller may read, or those
// directly below a directory. The path of a server's URL does not matter.
func (o Options) List(ctx context.Context, location string) (all []remote.Listed, err error) {
	if IsServer(location) {
		err = o.call(ctx, location, func(s *client.Server) (err error) {
			all, err = s.List(ctx)
			return err
		})
	} else if location, err = Absolute(location); err == nil {
		all, err = directory.List(ctx, location)
	}
	slices.SortFunc(all, func(a, b remote.Listed) int { return strings.Compare(a.Name, b.Name) })
	return all, err
}

// Delete removes a repository for good. It fails with remote.ErrNoRepository if there is none.
func (o Options) Delete(ctx context.Context, location string) error {
	location, err := Absolute(location)
	switch {
	case err != nil:
		return err
	case IsServer(location):
		return o.call(ctx, location, func(s *client.Server) error { return s.Delete(ctx) })
	default:
		return directory.Delete(location)
	}
}

// Fork makes a repository with a name on the server that has a source, with the source's branches
// and refs. It returns the fork's location. A directory, and Epic's server, fail with storage.ErrUnsupported.
func (o Options) Fork(ctx context.Context, source, name string) (location string, fork remote.Listed, err error) {
	if !IsServer(source) {
		return "", fork, fmt.Errorf("%w: a directory holds one repository, so forks need a server; a copy of the directory does instead", storage.ErrUnsupported)
	}
	err = o.call(ctx, source, func(s *client.Server) (err error) {
		location, fork, err = s.Fork(ctx, name)
		return err
	})
	return location, fork, err
}

// call is attach for work that opens no repository.
func (o Options) call(ctx context.Context, location string, work func(*client.Server) error) error {
	_, err := o.attach(ctx, location, func(s *client.Server) (remote.Remote, error) {
		if err := work(s); err != nil {
			return nil, err
		}
		return nil, s.Close()
	})
	return err
}
