package lfs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/disk"
)

// storeWriters is how many objects are written at once, since each waits for the disk.
const storeWriters = 8

// Store is a directory in which git-lfs keeps content. It is a Source and a Sink.
type Store string

// StoreOf returns the store of a repository, which need not exist.
func StoreOf(ctx context.Context, repository *git.Repository) (Store, error) {
	dir, err := repository.Config(ctx, "lfs.storage")
	if dir == "" {
		dir = "lfs"
	}
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(repository.CommonDir(), dir)
	}
	return Store(dir), err
}

// Path returns the file of an object.
func (s Store) Path(oid OID) string {
	name := oid.String()
	return filepath.Join(string(s), "objects", name[:2], name[2:4], name)
}

// Has reports whether the store has a file of the right size. It does not read it.
func (s Store) Has(p Pointer) bool {
	info, err := os.Stat(s.Path(p.OID))
	return err == nil && info.Size() == p.Size
}

// Expect implements Source.
func (Store) Expect(func() ([]File, error)) {}

// Open implements Source.
func (s Store) Open(_ context.Context, p Pointer) (io.ReadCloser, error) {
	file, err := os.Open(s.Path(p.OID))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ErrMissing
	} else if err != nil {
		return nil, err
	}
	return struct {
		io.Reader
		io.Closer
	}{p.Check(file), file}, nil
}

// Put implements Sink.
func (s Store) Put(ctx context.Context, objects []Object) (copied []File, err error) {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(storeWriters)
	for _, object := range objects {
		if s.Has(object.Pointer) {
			continue
		}
		copied = append(copied, object.File)
		group.Go(func() error {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			if err := s.write(object); err != nil {
				return fmt.Errorf("%s: %w", object.File, err)
			}
			return nil
		})
	}
	return copied, group.Wait()
}

func (s Store) write(object Object) error {
	path := s.Path(object.OID)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return disk.WriteFile(path, func(file io.Writer) error {
		content := object.Reader()
		defer func() { _ = content.Close() }()
		_, err := io.Copy(file, object.Check(content))
		return err
	})
}
