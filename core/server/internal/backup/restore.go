package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/keystore"
	"github.com/lorebridge/lorebridge/core/progress"
)

// restoringFile is locked during a restoration. If it is there without the marker of a data
// directory, all beside it is the work of one that was killed.
const restoringFile = "restoring"

// RequireVacant fails unless a backup may be restored to a directory. The marker is the file that makes a data directory.
func RequireVacant(data, marker string) error {
	names, err := occupants(data)
	switch {
	case err != nil:
		return err
	case slices.Contains(names, marker):
		return fmt.Errorf("%w: %s has the data of a server, which may be running", ErrOccupied, data)
	case len(names) > 0 && (!slices.Contains(names, restoringFile) || !holdsOnly(names, restoringFile, packsDir, "keys", "tls", "accounts", linkKeyFile)):
		return fmt.Errorf("%w: %s", ErrOccupied, data)
	}
	return disk.RefuseRoot(data)
}

// Restore fills a directory that is empty or missing. It is no data directory until all is there.
func Restore(ctx context.Context, dir, data, marker string, report progress.Func) (_ Summary, err error) {
	m, unlockBackup, err := archive(dir).open(ctx)
	if err != nil {
		return Summary{}, err
	}
	defer unlockBackup()
	if err := cmp.Or(RequireVacant(data, marker), requireApart(dir, data)); err != nil {
		return Summary{}, err
	}
	_, isMissing := os.Stat(data)
	if err := os.MkdirAll(data, 0o700); err != nil {
		return Summary{}, err
	}
	unlock, err := disk.TryLock(filepath.Join(data, restoringFile))
	if unlock == nil {
		return Summary{}, cmp.Or(err, fmt.Errorf("%w: a backup is being restored to %s", ErrOccupied, data))
	}
	// Another restoration may have ended since the first look.
	if err = RequireVacant(data, marker); err == nil {
		if err = cmp.Or(empty(data), os.Chmod(data, 0o700)); err == nil {
			err = fill(ctx, newReader(archive(dir), m, "Restoring", report), m, data, marker)
		}
		if err != nil {
			err = errors.Join(err, empty(data))
		}
	}
	unlock()
	if err = errors.Join(err, os.Remove(filepath.Join(data, restoringFile))); err != nil && isMissing != nil {
		_ = os.Remove(data)
	}
	return m.summary(), err
}

// empty removes all that a restoration has written.
func empty(data string) error {
	names, err := occupants(data)
	for _, name := range names {
		if name != restoringFile {
			err = errors.Join(err, os.RemoveAll(filepath.Join(data, name)))
		}
	}
	return err
}

func fill(ctx context.Context, r *reader, m *manifest, data, marker string) error {
	// A server refuses a directory that has this and no marker.
	if err := os.Mkdir(filepath.Join(data, packsDir), 0o700); err != nil {
		return err
	}
	if err := restoreKeys(ctx, r, m, filepath.Join(data, keysName)); err != nil {
		return err
	}
	isMarker := func(f file) bool { return f.Path == marker }
	files := slices.DeleteFunc(slices.Clone(m.Files), isMarker)
	if i := slices.IndexFunc(m.Files, isMarker); i >= 0 {
		files = append(files, m.Files[i])
	}
	for _, f := range files {
		path, write := filepath.Join(data, filepath.FromSlash(f.Path)), disk.WriteFile
		if f.Private {
			write = disk.WritePrivateFile
		}
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), disk.SyncDir(data)); err != nil {
			return err
		}
		err := write(path, func(w io.Writer) error {
			if err := r.copy(ctx, f, w); err != nil || !isMarker(f) {
				return err
			}
			return r.damage()
		})
		if err != nil {
			return err
		}
	}
	return cmp.Or(r.damage(), disk.SyncDir(filepath.Dir(data)))
}

func restoreKeys(ctx context.Context, r *reader, m *manifest, dir string) error {
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	keys, held, err := keystore.Hold(dir)
	if err != nil {
		return err
	}
	dump, sink := io.Pipe()
	loaded := make(chan error)
	go func() {
		err := keys.Load(ctx, dump)
		dump.CloseWithError(err)
		loaded <- err
	}()
	err = r.copy(ctx, file{Path: keysName, Pieces: m.Keys}, sink)
	sink.CloseWithError(err)
	return errors.Join(cmp.Or(<-loaded, err), held.Close())
}
