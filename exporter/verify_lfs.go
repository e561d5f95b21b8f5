package exporter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
)

// checkLFS reports content that Lore cannot give. What an import went without is a
// difference only if Git's own store has it.
func (r *Report) checkLFS(ctx context.Context, original *git.Repository, location string, builder *bridge.Builder) error {
	if len(builder.Pointers()) == 0 {
		return nil
	}
	store, err := lfs.StoreOf(ctx, original)
	if err != nil {
		return err
	}
	var inLore []lfs.File
	for _, file := range builder.Pointers() {
		switch err := builder.CheckLFS(ctx, file); {
		case err == nil:
			inLore = append(inLore, file)
			r.LFS.Add(bridge.LFSSummary{Objects: 1, Bytes: file.Size})
		case !errors.Is(err, lfs.ErrMissing):
			if err := r.note("", fmt.Errorf("%s: %w", file, err)); err != nil {
				return err
			}
		case store.Has(file.Pointer) && checkStored(ctx, store, file) == nil:
			r.differ(LFSOnlyInGit, "%s has LFS content in Git, and none in Lore", file)
		default:
			r.LFS.Missing = append(r.LFS.Missing, file)
		}
	}
	// A working tree need hold only what it has checked out, and a bundle holds nothing.
	if _, notBundle := git.CheckBundle(location); !original.Bare || notBundle == nil {
		return nil
	}
	return r.checkGitsLFS(ctx, original, location, store, inLore)
}

func (r *Report) differ(kind DifferenceKind, format string, args ...any) {
	r.Differences = append(r.Differences, Difference{Kind: kind, Message: fmt.Sprintf(format, args...)})
}

// checkGitsLFS reads what is in Git's store, and takes a server at its word.
func (r *Report) checkGitsLFS(ctx context.Context, original *git.Repository, location string, store lfs.Store, files []lfs.File) (err error) {
	site, err := lfs.Locate(ctx, original, location)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, site.Close()) }()
	available, err := site.Available(ctx, files)
	if err != nil {
		return err
	}
	for _, file := range available.Missing {
		r.differ(LFSOnlyInLore, "%s has LFS content in Lore, and none in Git", file)
	}
	for _, file := range available.Local {
		if err := checkStored(ctx, store, file); errors.Is(err, lfs.ErrWrong) {
			r.differ(LFSOnlyInLore, "%s has damaged LFS content in Git; delete %s", file, store.Path(file.OID))
		} else if err != nil && !errors.Is(err, lfs.ErrMissing) {
			return err
		}
	}
	return nil
}

func checkStored(ctx context.Context, store lfs.Store, file lfs.File) error {
	content, err := store.Open(ctx, file.Pointer)
	if err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, content)
	return errors.Join(err, content.Close())
}
