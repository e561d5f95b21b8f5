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
	"iter"
	"path/filepath"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/host"
	"github.com/lorebridge/lorebridge/core/internal/keystore"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/internal/writebehind"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

const repositoryName = "repository"

type directory struct {
	*writebehind.Store
	remote.Locker
	remote.Keeper
	repository *host.Repository
	user       string
	packs      *packstore.Store
	host       host.Host
}

func (d directory) Info() remote.Info { return remote.Info{User: d.user, Atomic: true} }

func (directory) Preload(_ context.Context, revisions []storage.Hash, _ revision.Parts) iter.Seq[storage.Hash] {
	return slices.Values(revisions)
}

func (d directory) Snapshot(ctx context.Context) (*remote.Snapshot, error) {
	return d.repository.Snapshot(ctx)
}

func (d directory) SnapshotOf(ctx context.Context, choice remote.Choice) (*remote.Snapshot, error) {
	return d.repository.SnapshotOf(ctx, choice)
}

func (d directory) Update(ctx context.Context, update remote.Update) error {
	if err := d.Drain(ctx); err != nil {
		return err
	}
	defer d.finishObliterating(ctx) // The push may have brought chunks back.
	return d.repository.Update(ctx, update)
}

// finishObliterating may fail: the content is unreadable already, and this user may only be a reader.
func (d directory) finishObliterating(ctx context.Context) {
	if d.packs.IsErasing() && !d.packs.IsRewriting() {
		_ = d.host.FinishObliterating(ctx)
	}
}

func (d directory) TakePacked(ctx context.Context, f packed.Fragment, whole func() (storage.Fragment, error)) error {
	if err := d.Drain(ctx); err != nil {
		return err
	}
	if err := d.repository.PutPacked(ctx, f); !errors.Is(err, storage.ErrNotFound) {
		return err
	}
	fragment, err := whole()
	if err != nil {
		return err
	}
	return d.Put(ctx, fragment, f.Context, f.Base)
}

func (d directory) Close() error { return cmp.Or(d.Drain(context.Background()), d.packs.Close()) }

// Open opens the repository in a directory. Whoever can write there is an admin.
func Open(ctx context.Context, dir, user string) (remote.Remote, error) {
	if err := checkMarker(dir); err != nil {
		return nil, err
	}
	r, err := open(ctx, dir, user, func(h host.Host) (*host.Repository, error) { return h.Find(ctx, repositoryName) })
	if errors.Is(err, remote.ErrNoRepository) {
		err = cmp.Or(host.CheckKeys(ctx, dir), err)
	}
	return r, err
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
	} else if err == nil {
		err = host.CheckKeys(ctx, dir)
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
	h := host.Host{Fragments: packs, Keys: keystore.New(filepath.Join(dir, "keys"))}
	repository, err := choose(h)
	if errors.Is(err, remote.ErrNoRepository) || errors.Is(err, remote.ErrExists) {
		err = fmt.Errorf("%w at %s", err, dir)
	}
	if err != nil {
		return nil, errors.Join(err, packs.Close())
	}
	repository = repository.As(host.User{Name: user, Admin: true})
	d := directory{writebehind.New(repository), repository, repository, repository, user, packs, h}
	d.finishObliterating(ctx)
	return d, nil
}
