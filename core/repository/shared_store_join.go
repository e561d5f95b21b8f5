package repository

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/sharedstore"
	"github.com/lorebridge/lorebridge/core/storage"
)

// sharing says which store a new working tree is to use. The zero value gives it its own.
type sharing struct {
	store *sharedstore.Store
	// created is the id of a new repository, and zero for one that the remote has.
	created storage.ID
}

// check fails if a store cannot serve a working tree at root, which has a remote.
func (s sharing) check(root, location string) error {
	if s.store == nil {
		return nil
	}
	if location == "" {
		return errorf(ErrNoRemote, "a shared store belongs to a server, so the repository needs a URL")
	}
	dir, err := realPath(s.store.Dir)
	if inner, _ := filepath.Rel(root, dir); filepath.IsLocal(inner) {
		return errorf(ErrBadPath, "%s is inside the working tree; put the shared store elsewhere", s.store.Dir)
	}
	if err == nil && s.store.Exists() {
		_, err = sharedstore.Under(s.store.Dir, location)
	}
	return err
}

// join makes a new working tree's part of a shared store, if need be, and names it in the settings.
func (r *Repository) join(ctx context.Context, s sharing) (err error) {
	id := s.created
	if id.IsZero() {
		if id, err = r.identifyRemote(ctx, *s.store); err != nil {
			return err
		}
	}
	part, err := sharedstore.PartName(r.config.Remote, id)
	if err != nil {
		return err
	}
	dir := s.store.PartDir(part)
	if !s.created.IsZero() && exists(stateAt(dir).Path) {
		return errorf(remote.ErrExists, "the shared store already has this repository, in %s; clone it instead", dir)
	}
	if err := s.store.Create(); err != nil {
		return err
	}
	if err := errors.Join(os.MkdirAll(dir, 0o777), disk.SyncDir(filepath.Dir(dir))); err != nil {
		return err
	}
	return r.configure(map[string]any{sharedTable: SharedConfig{Use: true, Path: s.store.Dir, Part: part}})
}

// identifyRemote returns the id of the repository at the remote. Offline, that is the newest
// of that name that a store has.
func (r *Repository) identifyRemote(ctx context.Context, store sharedstore.Store) (id storage.ID, err error) {
	source, err := r.remote(ctx)
	if err == nil {
		snapshot, err := remote.SnapshotOf(ctx, source, remote.Choice{})
		if err != nil {
			return id, err
		}
		return snapshot.ID, nil
	} else if !errors.Is(err, ErrOffline) {
		return id, err
	}
	var newest uint64
	parts, _ := store.Parts()
	for _, part := range parts {
		if s, _ := stateAt(store.PartDir(part)).Read(ctx); s != nil && s.Metadata.Number(remote.KeyCreated) >= newest {
			if name, _ := sharedstore.PartName(r.config.Remote, s.ID); name == part {
				id, newest, err = s.ID, s.Metadata.Number(remote.KeyCreated), nil
			}
		}
	}
	return id, err
}

// defaultBranchToClone asks the remote, unless this is offline and a shared store knows.
func (r *Repository) defaultBranchToClone(ctx context.Context) (storage.ID, error) {
	snapshot, err := r.snapshot(ctx)
	if err == nil {
		return r.track(snapshot.DefaultBranch()).ID, nil
	} else if b := r.state.Branches[r.state.Metadata.ID(remote.KeyDefaultBranch)]; b != nil && errors.Is(err, ErrOffline) {
		return b.ID, nil
	}
	return storage.ID{}, err
}

// awaitFirstClone makes the first full clones onto a shared store take turns, since each would
// otherwise fetch and keep a copy of everything. The caller calls done when its clone is.
func (r *Repository) awaitFirstClone(ctx context.Context) (done func() error, err error) {
	done = func() error { return nil }
	if !r.isShared() || r.options.DryRun || !r.here.Extent.isWhole() || r.state.hasFullClone() {
		return done, nil
	}
	unlock, err := disk.TryLock(r.storePath("clone.lock"))
	if unlock == nil && err == nil {
		r.options.Progress.Start("Waiting for the first clone onto the shared store", 0)
		unlock, err = disk.Lock(ctx, r.storePath("clone.lock"))
	}
	if err != nil {
		return nil, err
	}
	if err = errors.Join(r.store.Share(ctx), r.load(ctx)); err != nil || r.state.hasFullClone() {
		unlock()
		return done, err
	}
	return func() error {
		defer unlock()
		return r.store.Share(context.WithoutCancel(ctx))
	}, nil
}

func (s *state) hasFullClone() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(s.Instances)), func(i *instance) bool { return !i.Revision.IsZero() && i.Extent.isWhole() })
}
