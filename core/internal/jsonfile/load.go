package jsonfile

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"runtime"
	"time"

	"github.com/lorebridge/lorebridge/core/disk"
)

// settleTime is longer than the coarsest tick of a file system's clock.
const settleTime = 3 * time.Second

// reading is what the file once held.
//
// Two versions written in one tick can have the same size, time and (reused) inode.
// So an unchanged status proves nothing until the content has been read settleTime
// after that status first appeared: from then on, any write gets a later time.
type reading[T any] struct {
	document *T
	content  []byte
	status   fs.FileInfo
	appeared time.Time
	settled  bool
}

// Load returns the document with every update that has finished, in any process.
// The caller must not change it. While the file stays as it is, this costs one stat.
func (f *File[T]) Load(ctx context.Context) (*T, error) {
	last := f.last.Load()
	status, err := os.Stat(f.Path)
	if err == nil && (last == nil || !last.settled || !sameStatus(last.status, status)) {
		last, err = f.read(ctx, last)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return new(T), nil
	case err != nil:
		return nil, err
	}
	return last.document, nil
}

func (f *File[T]) read(ctx context.Context, last *reading[T]) (*reading[T], error) {
	if runtime.GOOS == "windows" {
		unlock, err := disk.LockShared(ctx, f.lockPath())
		if err != nil {
			return nil, err
		}
		defer unlock()
	}
	status, err := os.Stat(f.Path)
	if err != nil {
		return nil, err
	}
	next := &reading[T]{status: status, appeared: time.Now()}
	if last != nil && sameStatus(last.status, next.status) {
		next.appeared, next.settled = last.appeared, next.appeared.Sub(last.appeared) >= settleTime
	}
	if next.content, err = os.ReadFile(f.Path); err != nil {
		return nil, err
	}
	if last != nil && bytes.Equal(last.content, next.content) {
		next.document = last.document
	} else if next.document, err = f.decode(next.content); err != nil {
		return nil, err
	}
	f.last.Store(next)
	return next, nil
}

func sameStatus(a, b fs.FileInfo) bool {
	// On Windows, SameFile opens the file, which would get in a writer's way.
	return a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && (runtime.GOOS == "windows" || os.SameFile(a, b))
}
