package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/marker"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	pieceSize = 16 << 20
	tailSize  = 4 << 10
	piecesDir = "pieces"
	lockFile  = "backup.lock"
)

// The reasons for a refusal.
var (
	ErrNoBackup   = errors.New("there is no backup")
	ErrOccupied   = errors.New("the directory is not empty")
	ErrWouldLose  = errors.New("the earlier backup would be lost")
	ErrInsideData = errors.New("a backup and a data directory cannot be inside one another")
)

var format = marker.Marker{File: "lore-backup", What: "backup", Version: 1}

// archive is the directory of a backup.
type archive string

func (a archive) path(names ...string) string {
	return filepath.Join(append([]string{string(a)}, names...)...)
}

func (a archive) piecePath(p piece) string { return a.path(piecesDir, p.Hash.String()) }

// occupants lists a directory, which may be missing, without what a new file system has.
func occupants(dir string) (names []string, err error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if entry.Name() != "lost+found" {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

// holdsOnly reports whether a directory's names are among some, or are those of unfinished writes.
func holdsOnly(names []string, known ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		return !slices.Contains(known, name) && !strings.HasPrefix(name, disk.TempPrefix)
	})
}

// claim makes the directory a backup's, unless it holds something else, and waits for sole use of it.
func (a archive) claim(ctx context.Context) (disk.Unlock, error) {
	names, err := occupants(string(a))
	if err != nil {
		return nil, err
	}
	isNew := !slices.Contains(names, format.File)
	if isNew && !holdsOnly(names, lockFile) {
		return nil, fmt.Errorf("%w, and holds no backup: %s", ErrOccupied, a)
	}
	if err := os.MkdirAll(string(a), 0o700); err != nil {
		return nil, err
	}
	unlock, err := disk.Lock(ctx, a.path(lockFile))
	if err != nil {
		return nil, err
	}
	if err = format.Check(string(a)); isNew || errors.Is(err, storage.ErrCorrupt) {
		err = errors.Join(format.Write(string(a)), disk.SyncDir(filepath.Dir(string(a))))
	}
	if err == nil {
		err = os.MkdirAll(a.path(piecesDir), 0o700)
	}
	if err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}

// open reads the manifest, and keeps the backup as it is until unlock is called.
func (a archive) open(ctx context.Context) (m *manifest, unlock disk.Unlock, err error) {
	switch err := format.Check(string(a)); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil, fmt.Errorf("%w in %s", ErrNoBackup, a)
	case errors.Is(err, storage.ErrCorrupt):
		return nil, nil, &DamageError{string(a), []Damage{{File: format.File, Problem: "does not name the format"}}}
	case err != nil:
		return nil, nil, err
	}
	if unlock, err = disk.LockShared(ctx, a.path(lockFile)); err != nil {
		return nil, nil, err
	}
	if m, err = a.readManifest(); err != nil {
		unlock()
	}
	return m, unlock, err
}

func writePrivate(path string, content []byte) error {
	return disk.WritePrivateFile(path, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// has goes by the size alone.
func (a archive) has(p piece) bool {
	info, err := os.Stat(a.piecePath(p))
	return err == nil && info.Size() == p.Size
}

// read returns a piece in a buffer of pieceSize, or else what is wrong with it.
func (a archive) read(p piece, buffer []byte) (content []byte, problem string, err error) {
	f, err := os.Open(a.piecePath(p))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, "is missing", nil
	} else if err != nil {
		return nil, "", err
	}
	defer func() { _ = f.Close() }()
	switch _, err := io.ReadFull(f, buffer[:p.Size]); {
	case !a.has(p):
		return nil, "has the wrong size", nil
	case err != nil:
		return nil, fmt.Sprintf("cannot be read (%v)", err), nil
	case storage.Sum(buffer[:p.Size]) != p.Hash:
		return nil, "does not match its checksum", nil
	}
	return buffer[:p.Size], "", nil
}

// dropUnnamed deletes the pieces that a manifest does not name, and what killed writes have left.
func (a archive) dropUnnamed(m *manifest) (bytes int64, err error) {
	named := map[string]bool{}
	for _, f := range m.all() {
		for _, p := range f.Pieces {
			named[p.Hash.String()] = true
		}
	}
	for _, dir := range []string{"", piecesDir} {
		entries, failure := os.ReadDir(a.path(dir))
		err = errors.Join(err, failure)
		for _, entry := range entries {
			if isTemporary := strings.HasPrefix(entry.Name(), disk.TempPrefix); isTemporary || dir == piecesDir && !named[entry.Name()] {
				if info, err := entry.Info(); err == nil && !isTemporary {
					bytes += info.Size()
				}
				err = errors.Join(err, os.Remove(a.path(dir, entry.Name())))
			}
		}
	}
	return bytes, errors.Join(err, disk.SyncDir(a.path(piecesDir)))
}
