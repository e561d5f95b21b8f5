package assess

import (
	"context"
	"fmt"

	"github.com/lorebridge/lorebridge/bridge/lfs"
)

// object is the content of one or more pointers.
type object struct {
	lfs.File
	// first is the blob that brings it.
	first *blob
	state state
}

type state uint8

const (
	available state = iota
	missing
	// unread content may be there, but the server does not say or give it.
	unread
)

// findPointers reads every blob that is small enough to be a pointer.
func (a *assessment) findPointers(ctx context.Context) error {
	reader := a.Git.OpenReader(ctx)
	defer reader.Close()
	var small []*blob
	for i := range a.blobs {
		if b := &a.blobs[i]; b.size <= lfs.MaxPointerSize && b.size > int64(2*len(lfs.OID{})) {
			small = append(small, b)
			reader.Request(b.id)
		}
	}
	objects := map[lfs.Pointer]*object{}
	for _, b := range small {
		read, err := reader.Next(b.id)
		if err != nil {
			return err
		}
		text, err := read.ReadAll()
		if err != nil {
			return err
		}
		if pointer, isPointer := lfs.Parse(text); isPointer {
			if objects[pointer] == nil {
				objects[pointer] = &object{File: lfs.File{Pointer: pointer, Path: b.path.path}, first: b}
				a.objects = append(a.objects, objects[pointer])
			}
			b.lfs, b.size, b.stored = objects[pointer], pointer.Size, pointer.Size
		}
	}
	return nil
}

func (a *assessment) locateLFS(ctx context.Context) error {
	files, byPointer := make([]lfs.File, len(a.objects)), map[lfs.Pointer]*object{}
	for i, o := range a.objects {
		files[i], byPointer[o.Pointer] = o.File, o
	}
	found, err := a.Site.Available(ctx, files)
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	tally := func(files []lfs.File, s state) (t Tally) {
		for _, file := range files {
			t.Objects, t.Bytes, byPointer[file.Pointer].state = t.Objects+1, plus(t.Bytes, file.Size), s
		}
		return t
	}
	a.LFS = LFS{
		tally(files, available), tally(found.Local, available), tally(found.Remote, available),
		tally(found.Missing, missing), tally(found.Unknown, unread), append([]lfs.File{}, found.Missing...),
	}
	if err != nil {
		a.blockServer(err)
	}
	if len(found.Missing) > 0 {
		a.block("lfs-missing", fmt.Sprintf("the content of %d of the %d LFS objects is missing, and is not in the estimate", len(found.Missing), len(files)),
			"Run `git lfs fetch --all`, or `git lfs push --all` in a clone that has it, or import with --allow-missing-lfs.")
	}
	return nil
}

func (a *assessment) blockServer(err error) {
	a.block("lfs-server", fmt.Sprintf("%v; what could not be read from it is estimated at its full size", err),
		"Check that `git lfs fetch` works in the repository.")
}

func (a *assessment) blockWrong(file lfs.File) {
	a.block("lfs-wrong", fmt.Sprintf("%s: %v", file, lfs.ErrWrong), "Run `git lfs fsck`, and fetch it again, or import with --allow-missing-lfs.")
}

// plus stops short of overflow, since a pointer can claim any size.
func plus(a, b int64) int64 { return min(a+b, 1<<62) }
