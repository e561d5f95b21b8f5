package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	packsDir    = "packs"
	packSuffix  = ".pack"
	linkKeyFile = "link.key"
)

// Source is a data directory.
type Source struct {
	Dir string
	// Marker is the file that makes it one.
	Marker string
	// Freeze writes the keys as of one moment. From before that until thaw is called, no pack is replaced.
	Freeze func(keys io.Writer) (thaw disk.Unlock, err error)
}

func (s Source) path(name string) string { return filepath.Join(s.Dir, filepath.FromSlash(name)) }

// identify returns a manifest that says whose it is, and no more.
func (s Source) identify() (*manifest, error) {
	info, err := os.Stat(s.path(s.Marker))
	if err != nil {
		return nil, err
	}
	key, err := os.ReadFile(s.path(linkKeyFile))
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return &manifest{Server: storage.Sum(key), Founded: info.ModTime().UnixNano()}, err
}

// original is a file as it was when it was listed.
type original struct {
	path string
	info fs.FileInfo
	// held is nil for a pack, which stays where it is. Any other may be replaced at any time.
	held *os.File
}

func (o original) isPack() bool { return strings.HasSuffix(o.path, packSuffix) }

// onlyGrows reports whether what the file had once, it has still.
func (o original) onlyGrows() bool { return path.Dir(o.path) == packsDir }

type originals []original

func (all originals) close() {
	for _, o := range all {
		if o.held != nil {
			_ = o.held.Close() // It was only read.
		}
	}
}

// list returns all that a backup takes, which the caller closes even after an error.
func (s Source) list(ctx context.Context) (all originals, err error) {
	if _, err := os.Stat(s.path(packsDir + "/rewrite")); err == nil {
		return nil, fmt.Errorf("a gc in %s has not finished replacing its packs; run it again first", s.Dir)
	}
	certificates, err := s.names("tls")
	if err != nil {
		return nil, err
	}
	unlock, err := disk.LockShared(ctx, s.path(packsDir+"/index.lock"))
	if err != nil {
		return nil, err
	}
	defer unlock()
	stored, err := s.names(packsDir)
	if err != nil {
		return nil, err
	}
	// No index is published meanwhile, so none can name what lies beyond the packs' sizes.
	for _, name := range slices.Concat([]string{s.Marker, "accounts", linkKeyFile}, certificates, stored) {
		o := original{path: name}
		if o.isPack() {
			o.info, err = os.Stat(s.path(name))
		} else if o.held, err = os.Open(s.path(name)); err == nil {
			o.info, err = o.held.Stat()
		}
		if errors.Is(err, fs.ErrNotExist) && !o.isPack() {
			continue
		}
		if all = append(all, o); err != nil {
			return all, err
		}
	}
	return all, nil
}

// names returns the paths of the files in a directory, apart from locks and unfinished writes.
func (s Source) names(dir string) (paths []string, err error) {
	entries, err := os.ReadDir(s.path(dir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if name := entry.Name(); !entry.IsDir() && !strings.HasSuffix(name, ".lock") && !strings.HasPrefix(name, disk.TempPrefix) {
			paths = append(paths, path.Join(dir, name))
		}
	}
	return paths, err
}

// requireNoLoss fails if accounts, the authority or packs that an earlier backup has were lost. A sweep always leaves a
// pack of a higher number, and cuts those that it cannot delete to one byte.
func (all originals) requireNoLoss(earlier *manifest) error {
	sizes, newest, newestBefore := map[string]int64{}, "", ""
	for _, o := range all {
		if sizes[o.path] = o.info.Size(); o.isPack() {
			newest = max(newest, o.path)
		}
	}
	for _, f := range earlier.Files {
		if _, isThere := sizes[f.Path]; !isThere && (f.Path == "accounts" || strings.HasPrefix(f.Path, "tls/authority")) {
			return fmt.Errorf("%w: it has %s, which the server has lost", ErrWouldLose, f.Path)
		}
	}
	packs := slices.DeleteFunc(slices.Clone(earlier.Files), func(f file) bool { return !strings.HasSuffix(f.Path, packSuffix) })
	for _, f := range packs {
		newestBefore = max(newestBefore, f.Path)
	}
	for _, f := range packs {
		if size := sizes[f.Path]; size < f.size() && (size > 1 || newest <= newestBefore) {
			return fmt.Errorf("%w: it has more of %s than the server, which is damaged or was put back to an older state", ErrWouldLose, f.Path)
		}
	}
	return nil
}

// requireApart fails if one of two directories is, or is inside, the other.
func requireApart(one, other string) error {
	for _, pair := range [][2]string{{one, other}, {other, one}} {
		outer, err := os.Stat(pair[0])
		for inner := pair[1]; err == nil; inner = filepath.Dir(inner) {
			if resolved, missing := filepath.EvalSymlinks(inner); missing == nil {
				inner = resolved
			}
			if info, _ := os.Stat(inner); os.SameFile(outer, info) {
				return fmt.Errorf("%w, as %s is in %s", ErrInsideData, pair[1], pair[0])
			} else if filepath.Dir(inner) == inner {
				break
			}
		}
	}
	return nil
}
