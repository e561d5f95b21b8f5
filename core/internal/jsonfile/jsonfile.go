// Package jsonfile keeps a small document in a file that several processes share.
//
// The file is a line with a magic text, a space and a decimal format version, then
// the document as JSON. It is replaced whole, and has mode 0600 unless it is public.
// Writers hold the lock file beside it, whose name adds ".lock"; readers share that
// lock only on Windows, which cannot replace a file that is open.
package jsonfile

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/storage"
)

// File holds one T. A missing file holds the zero T. It is safe for concurrent use.
type File[T any] struct {
	Path, Magic string
	Version     int
	// Public says that the document holds no secret.
	Public bool
	// Cure says what to do about damage, if that is not to delete the file.
	Cure string

	last atomic.Pointer[reading[T]]
}

// Update applies change to the current document and stores the result durably,
// unless change fails. No other update comes between. It creates the directory.
func (f *File[T]) Update(ctx context.Context, change func(*T) error) error {
	unlock, err := f.lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	document := new(T)
	old, err := os.ReadFile(f.Path)
	if err == nil {
		document, err = f.decode(old)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := change(document); err != nil {
		return err
	}
	return f.write(document)
}

// Read returns the document in memory of its own. A missing file is an error.
func (f *File[T]) Read(ctx context.Context) (*T, error) {
	found, err := f.read(ctx, nil)
	if f.last.Store(nil); err != nil {
		return nil, err
	}
	return found.document, nil
}

// Write replaces the document durably, whatever it was.
func (f *File[T]) Write(ctx context.Context, document *T) error {
	unlock, err := f.lock(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	return f.write(document)
}

func (f *File[T]) write(document *T) error {
	body, err := json.MarshalIndent(document, "", "\t")
	if err != nil {
		return err
	}
	replace := disk.WritePrivateFile
	if f.Public {
		replace = disk.WriteFile
	}
	return replace(f.Path, func(w io.Writer) error {
		_, err := fmt.Fprintf(w, "%s %d\n%s\n", f.Magic, f.Version, body)
		return err
	})
}

func (f *File[T]) lockPath() string { return f.Path + ".lock" }

func (f *File[T]) lock(ctx context.Context) (disk.Unlock, error) {
	if err := makeDir(filepath.Dir(f.Path)); err != nil {
		return nil, err
	}
	if f.Public {
		return disk.Lock(ctx, f.lockPath())
	}
	// The lock is private too: whoever can open it can hold it for ever.
	if file, err := os.OpenFile(f.lockPath(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		disk.Adopt(file)
		_ = file.Close()
	}
	return disk.Lock(ctx, f.lockPath())
}

func makeDir(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return disk.SyncDir(filepath.Dir(dir))
}

func (f *File[T]) decode(content []byte) (*T, error) {
	head, body, _ := bytes.Cut(content, []byte("\n"))
	number, marked := strings.CutPrefix(strings.TrimSpace(string(head)), f.Magic+" ")
	version, err := strconv.Atoi(number)
	switch {
	case !marked || err != nil || version < 1:
		return nil, f.damaged(fmt.Errorf("it does not start with %q and a version", f.Magic))
	case version > f.Version:
		return nil, fmt.Errorf("%w: %s has format %d, and this program reads up to %d; upgrade Lorebridge",
			storage.ErrUnsupported, f.Path, version, f.Version)
	}
	document := new(T)
	if err := json.Unmarshal(body, document); err != nil {
		return nil, f.damaged(err)
	}
	return document, nil
}

// damaged is not storage.ErrCorrupt, which would send the user to mend a repository.
func (f *File[T]) damaged(reason error) error {
	return fmt.Errorf("%s is damaged (%s); %s", f.Path, reason.Error(), cmp.Or(f.Cure, "restore it from a backup, or delete it to start afresh"))
}
