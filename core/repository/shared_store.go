package repository

import (
	"context"
	"errors"
	"io/fs"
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

func (r *Repository) isShared() bool { return r.config.Shared.Part != "" }

// storePath names a file in the directory of the store, which need not be in .lore.
func (r *Repository) storePath(name string) string { return filepath.Join(r.storeDir, name) }

// findStore sets storeDir. It makes nothing, for a shared store that is missing may only be unplugged.
func (r *Repository) findStore() error {
	shared, config := r.config.Shared, r.control("config.toml")
	if r.storeDir = r.control("store"); !r.isShared() {
		if exists(r.control("state")) {
			return errorf(ErrNotFound, "this working tree uses a shared store, and %s no longer says which; "+
				"copy [shared_store_to_use] there from another working tree of the repository", config)
		}
		if shared.Use {
			r.warnf("use_shared_store has no effect, for this working tree has a store of its own; `lore clone --use-shared-store` makes one that shares")
		}
		return nil
	}
	store, err := sharedstore.Open(shared.Path)
	if r.storeDir = store.PartDir(shared.Part); errors.Is(err, fs.ErrNotExist) || err == nil && !exists(r.storeDir) {
		return errorf(ErrNotFound, "the shared store at %s is gone, or no longer has this repository; if it was moved, "+
			"set shared_store_path in %s, and otherwise clone again and copy your files over", shared.Path, config)
	}
	// A working tree gains from the others only what they keep.
	r.options.Cache = true
	return err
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
func (r *Repository) join(ctx context.Context, s sharing) error {
	id := s.created
	if id.IsZero() {
		source, err := r.remote(ctx)
		if err != nil {
			return err
		}
		snapshot, err := remote.SnapshotOf(ctx, source, remote.Choice{})
		if err != nil {
			return err
		}
		id = snapshot.ID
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

// awaitFirstClone makes the first full clones onto a shared store take turns, since each would
// otherwise fetch and keep a copy of everything. The caller calls done when its clone is.
func (r *Repository) awaitFirstClone(ctx context.Context) (done func() error, err error) {
	done = func() error { return nil }
	if !r.isShared() || r.options.DryRun || !r.here.Extent.isWhole() || r.state.hasFullClone() {
		return done, nil
	}
	unlock, err := disk.Lock(ctx, r.storePath("clone.lock"))
	if err != nil {
		return nil, err
	}
	if err = errors.Join(r.reopenStore(ctx), r.load(ctx)); err != nil || r.state.hasFullClone() {
		unlock()
		return done, err
	}
	return func() error {
		defer unlock()
		return r.reopenStore(context.WithoutCancel(ctx))
	}, nil
}

func (s *state) hasFullClone() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(s.Instances)), func(i *instance) bool { return !i.Revision.IsZero() && i.Extent.isWhole() })
}

// reopenStore takes up all that others have fetched, and gives them all that was fetched here.
func (r *Repository) reopenStore(ctx context.Context) error {
	old := r.store
	if err := r.openStore(ctx); err != nil {
		return err
	}
	r.disk.Store = r.store.Local()
	return old.Close()
}

// leave forgets a working tree that is about to lose its .lore.
func (r *Repository) leave(ctx context.Context) error {
	if !r.isShared() {
		return nil
	}
	return r.file.all.Update(ctx, func(s *state) error {
		delete(s.Instances, r.id)
		return nil
	})
}

// requireOwnStore fails for what would cut a shared store off from its server.
func (r *Repository) requireOwnStore() error {
	if !r.isShared() {
		return nil
	}
	return errorf(ErrInvalid, "this working tree shares the store at %s, which belongs to one server; if that only has a new "+
		"address, change remote_url in %s, and otherwise do this in a clone with a store of its own", r.config.Shared.Path, r.control("config.toml"))
}

// requireUnmoved fails if an operation that has waited for the user would take off the
// branch what another working tree has put there since.
func (r *Repository) requireUnmoved() error {
	before, now := r.state.read.branches[r.here.Branch].Tip, r.branch().Tip
	if began := r.here.OperationTip; began == nil || r.abandoned != nil || *began == before || now == before {
		return nil
	}
	return errorf(ErrBehind, "another working tree has moved %s since this was begun; the result is kept as revision %s", r.branch().name(), now)
}

// noteOperationTip keeps what requireUnmoved needs.
func (r *Repository) noteOperationTip() {
	if r.here.Operation == nil || !r.isShared() {
		r.here.OperationTip = nil
	} else if r.here.OperationTip == nil || r.abandoned != nil {
		r.here.OperationTip = new(r.branch().Tip)
	}
}
