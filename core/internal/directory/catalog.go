package directory

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/remote"
)

// List returns the repository in a directory, or else those directly below it.
func List(ctx context.Context, dir string) (all []remote.Listed, err error) {
	candidates := []string{dir}
	if errors.Is(checkMarker(dir), remote.ErrNoRepository) {
		names, err := contents(dir)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("%w: there is no directory %s", remote.ErrNoRepository, dir)
		} else if err != nil {
			return nil, err
		}
		candidates = nil
		for _, name := range names {
			candidates = append(candidates, filepath.Join(dir, name))
		}
	}
	for _, path := range candidates {
		r, err := Open(ctx, path, "")
		if errors.Is(err, remote.ErrNoRepository) || errors.Is(err, fs.ErrPermission) && path != dir {
			continue
		} else if err != nil {
			return nil, err
		}
		s, err := r.Snapshot(ctx)
		if err = errors.Join(err, r.Close()); err != nil {
			return nil, err
		}
		all = append(all, remote.Listed{ID: s.ID, Name: filepath.Base(path), Description: s.Metadata.Text(remote.KeyDescription)})
	}
	return all, nil
}

// Delete removes the repository in a directory, and the directory unless it holds something
// else too. The marker goes last, so a deletion that was interrupted can be repeated.
func Delete(dir string) error {
	if err := checkMarker(dir); err != nil {
		return err
	}
	for _, store := range stores {
		if err := os.RemoveAll(filepath.Join(dir, store)); err != nil {
			return err
		}
	}
	if err := os.Remove(filepath.Join(dir, format.File)); err != nil {
		return err
	}
	_ = os.Remove(dir)
	return nil
}
