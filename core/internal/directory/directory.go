// Package directory keeps a repository in a plain directory, which any number of
// processes may read and write at once.
//
// # Format
//
//	lore-repository  the line "Lorebridge repository, format 1"
//	packs/           the immutable store; see package packstore
//	keys/            the mutable store; see package keystore
//
// The first file is written first, so a directory whose creation was interrupted
// is still known as ours. The repository's name in the mutable store is always
// "repository", so that the directory can be renamed.
package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/host"
	"github.com/lorebridge/lorebridge/core/internal/keystore"
	"github.com/lorebridge/lorebridge/core/internal/marker"
	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/internal/writebehind"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

const repositoryName = "repository"

var format = marker.Marker{File: "lore-repository", What: "repository", Version: 1}

type directory struct {
	*writebehind.Store
	remote.Locker
	repository *host.Repository
	user       string
	packs      io.Closer
}

func (d directory) Info() remote.Info { return remote.Info{User: d.user, Atomic: true} }

func (directory) Preload(_ context.Context, revisions []storage.Hash, _ revision.Parts) iter.Seq[storage.Hash] {
	return slices.Values(revisions)
}

func (d directory) Snapshot(ctx context.Context) (*remote.Snapshot, error) {
	return d.repository.Snapshot(ctx)
}

func (d directory) Update(ctx context.Context, update remote.Update) error {
	if err := d.Drain(); err != nil {
		return err
	}
	return d.repository.Update(ctx, update)
}

func (d directory) Close() error { return cmp.Or(d.Drain(), d.packs.Close()) }

// Open opens the repository in a directory. Whoever can write there is an admin.
func Open(ctx context.Context, dir, user string) (remote.Remote, error) {
	if err := checkMarker(dir); err != nil {
		return nil, err
	}
	return open(ctx, dir, user, func(h host.Host) (*host.Repository, error) { return h.Find(ctx, repositoryName) })
}

// Create makes a repository in a directory that is empty or does not exist.
func Create(ctx context.Context, dir, user string, spec remote.NewRepository) (remote.Remote, error) {
	if spec.DefaultBranch != "" {
		if err := remote.CheckBranchName(spec.DefaultBranch); err != nil {
			return nil, err
		}
	}
	err := checkMarker(dir)
	if errors.Is(err, remote.ErrNoRepository) {
		err = claim(dir)
	}
	if err != nil {
		return nil, err
	}
	return open(ctx, dir, user, func(h host.Host) (*host.Repository, error) { return h.Create(ctx, repositoryName, spec) })
}

func open(ctx context.Context, dir, user string, choose func(host.Host) (*host.Repository, error)) (remote.Remote, error) {
	packs, err := packstore.Open(ctx, filepath.Join(dir, "packs"))
	if err != nil {
		return nil, err
	}
	repository, err := choose(host.Host{Fragments: packs, Keys: keystore.New(filepath.Join(dir, "keys"))})
	if errors.Is(err, remote.ErrNoRepository) || errors.Is(err, remote.ErrExists) {
		err = fmt.Errorf("%w at %s", err, dir)
	}
	if err != nil {
		return nil, errors.Join(err, packs.Close())
	}
	repository = repository.As(host.User{Name: user, Admin: true})
	return directory{writebehind.New(repository), repository, repository, user, packs}, nil
}

func checkMarker(dir string) error {
	err := format.Check(dir)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return fmt.Errorf("%w at %s", remote.ErrNoRepository, dir)
	}
	return err
}

// claim marks a directory as ours, unless it holds something else.
func claim(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("cannot create a repository at %s: %w", dir, err)
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if name := entry.Name(); !strings.HasPrefix(name, disk.TempPrefix) && name != "lost+found" {
			if checkMarker(dir) == nil {
				return nil // Another process is creating it too.
			}
			return fmt.Errorf("%s is not empty and not a Lore repository; choose a new or empty directory", dir)
		}
	}
	err = format.Write(dir)
	for _, store := range []string{"packs", "keys"} {
		if err == nil {
			err = os.MkdirAll(filepath.Join(dir, store), 0o777)
		}
	}
	if err != nil {
		return err
	}
	return errors.Join(disk.SyncDir(dir), disk.SyncDir(filepath.Join(dir, "..")))
}
