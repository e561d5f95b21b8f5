package blobstore

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/directory"
	"github.com/lorebridge/lorebridge/core/internal/host"
	"github.com/lorebridge/lorebridge/core/internal/keystore"
	"github.com/lorebridge/lorebridge/core/internal/marker"
	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

var format = marker.Marker{File: "lore-storage", What: "storage", Version: 1}

func openDirectory(ctx context.Context, dir string) (site, error) {
	if dir == "" {
		return nil, invalidf("the directory of the store is empty")
	}
	dir, err := disk.Abs(dir)
	if err == nil {
		err = claim(dir)
	}
	if err != nil {
		return nil, err
	}
	return openStores(ctx, dir)
}

// claim marks a directory as a store, unless it is one or holds something else.
func claim(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("%w can be made at %s: %w", ErrNoStore, dir, err)
	}
	// The marker is written first, so this order sees it even while another process makes the store.
	entries, err := os.ReadDir(dir)
	if checked := format.Check(dir); err != nil || !errors.Is(checked, fs.ErrNotExist) {
		return errors.Join(err, checked)
	}
	if slices.ContainsFunc(entries, func(e fs.DirEntry) bool {
		return !strings.HasPrefix(e.Name(), disk.TempPrefix) && e.Name() != "lost+found"
	}) {
		return fmt.Errorf("%w at %s, and it is not empty; choose a new or empty directory", ErrNoStore, dir)
	}
	return errors.Join(format.Write(dir), disk.SyncDir(filepath.Dir(dir)))
}

// openRemoteDirectory makes no directory, which might be the mount point of a share that is away.
func openRemoteDirectory(ctx context.Context, dir string) (site, error) {
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("%w at %s; a remote must be a directory that exists", ErrNoStore, dir)
	}
	repository, err := directory.Open(ctx, dir, "")
	if errors.Is(err, remote.ErrNoRepository) || format.Check(dir) == nil {
		return openDirectory(ctx, dir)
	} else if err != nil {
		return nil, err
	} else if err := repository.Close(); err != nil {
		return nil, err
	}
	return openStores(ctx, dir)
}

// openStores opens those of a store or of a repository, which are laid out alike.
func openStores(ctx context.Context, dir string) (site, error) {
	packs, err := packstore.Open(ctx, filepath.Join(dir, "packs"))
	if err != nil {
		return nil, err
	}
	h := host.Host{Fragments: packs, Keys: keystore.New(filepath.Join(dir, "keys"))}
	_ = h.FinishObliterating(ctx) // The content is unreadable already, and this user may only be a reader.
	erase := func(ctx context.Context, id storage.ID, address storage.Address) error {
		_, err := h.Repository(id).As(host.User{Admin: true}).Obliterate(ctx, remote.Obliteration{Address: address})
		return err
	}
	return &held{func(id storage.ID) storage.Immutable { return h.Repository(id) }, h.Keys, erase, packs.Close}, nil
}
