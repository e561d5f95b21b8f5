package repository

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/sharedstore"
)

func (r *Repository) isShared() bool { return r.config.Shared.Part != "" }

// storePath names a file in the directory of the store, which need not be in .lore.
func (r *Repository) storePath(names ...string) string {
	return filepath.Join(r.storeDir, filepath.Join(names...))
}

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
