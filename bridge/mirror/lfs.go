package mirror

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
)

// objectsAtOnce bounds the LFS objects that are open at one time.
const objectsAtOnce = 100

// exchangeLateLFS carries the content whose pointers were mirrored without it, and that one
// side has got since.
func (r *round) exchangeLateLFS(ctx context.Context) error {
	if !r.missingLFSIsDue || r.options.DryRun {
		return nil
	}
	missing, err := r.lore.MissingLFS(ctx)
	if err != nil {
		return err
	}
	late, err := r.lore.LateLFS(ctx)
	if err != nil || len(missing)+len(late) == 0 {
		return err
	}
	if err := r.fetch(ctx); err != nil {
		return err
	}
	if r.policy.direction.changes(Lore) {
		if _, err := r.push(ctx, nil); err != nil {
			return err
		}
	}
	if len(late) == 0 || !r.policy.direction.changes(Git) {
		return nil
	}
	return r.build(ctx, r.objects, nil)
}

// completeGitLFS gives Git whatever content its history names, it lacks and Lore has.
func (r *round) completeGitLFS(ctx context.Context, sent *Transfer) error {
	if err := r.fetch(ctx); err != nil {
		return err
	}
	files, err := lfs.Scan(ctx, r.objects, slices.SortedFunc(maps.Values(r.sharedGitRefs()), git.ID.Compare), nil)
	if err != nil {
		return err
	}
	available, err := r.site.Available(ctx, files)
	if err != nil {
		return err
	}
	atOnce := objectsAtOnce
	if r.options.AllowMissingLFS {
		atOnce = 1 // So that damage to one object costs no other.
	}
	for batch := range slices.Chunk(available.Missing, atOnce) {
		switch err := r.sendLFS(ctx, batch, sent); {
		case r.options.AllowMissingLFS && (bridge.IsDamage(err) || errors.Is(err, lfs.ErrWrong)):
			sent.add(Transfer{LFS: bridge.LFSSummary{Missing: batch}})
		case err != nil:
			return err
		}
	}
	return nil
}

func (r *round) sendLFS(ctx context.Context, files []lfs.File, sent *Transfer) error {
	var objects []lfs.Object
	for _, file := range files {
		switch content, err := r.lore.OpenLFS(ctx, file.Pointer); {
		case errors.Is(err, lfs.ErrMissing):
			sent.add(Transfer{LFS: bridge.LFSSummary{Missing: []lfs.File{file}}})
		case err != nil:
			return fmt.Errorf("%s: %w", file, err)
		default:
			objects = append(objects, lfs.Object{File: file, Copy: func(w io.Writer) error { return content.WriteRange(ctx, w, 0, content.Size()) }})
		}
	}
	copied, err := r.site.Put(ctx, objects)
	for _, file := range copied {
		sent.LFS.Add(bridge.LFSSummary{Objects: 1, Bytes: file.Size})
	}
	return err
}
