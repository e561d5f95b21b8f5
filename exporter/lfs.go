package exporter

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
)

// copyLFS gives the sink the content of the pointers that were built, and any that came
// late. Content that an import was allowed to go without is reported, and is no failure.
func copyLFS(ctx context.Context, source *bridge.Repository, builder *bridge.Builder, options FetchOptions) (summary bridge.LFSSummary, err error) {
	if options.LFS == nil {
		return summary, nil
	}
	excused, err := missingSet(ctx, source)
	if err != nil {
		return summary, err
	}
	late, err := source.LateLFS(ctx)
	if err != nil {
		return summary, err
	}
	var objects []lfs.Object
	seen := map[lfs.Pointer]bool{}
	for i, file := range slices.Concat(builder.Pointers(), late) {
		if seen[file.Pointer] {
			continue
		}
		seen[file.Pointer] = true
		switch object, err := builder.Object(ctx, file); {
		case err == nil:
			objects = append(objects, object)
		case errors.Is(err, lfs.ErrMissing) && (options.AllowMissingLFS || excused[file.Pointer] || i >= len(builder.Pointers())):
			summary.Missing = append(summary.Missing, file)
		default:
			return summary, err
		}
	}
	if len(objects) == 0 {
		return summary, nil
	}
	return summary, putLFS(ctx, objects, options, &summary)
}

func missingSet(ctx context.Context, source *bridge.Repository) (map[lfs.Pointer]bool, error) {
	files, err := source.MissingLFS(ctx)
	set := map[lfs.Pointer]bool{}
	for _, file := range files {
		set[file.Pointer] = true
	}
	return set, err
}

// objectsPerPut is how many objects a sink gets at a time.
const objectsPerPut = 500

func putLFS(ctx context.Context, objects []lfs.Object, options FetchOptions, summary *bridge.LFSSummary) error {
	meter := options.Progress.Start("Copying LFS content", len(objects))
	watcher := meter.Shared(new(sync.Mutex))
	for i, object := range objects {
		objects[i].Copy = func(w io.Writer) error { return object.Copy(io.MultiWriter(w, watcher)) }
	}
	for pending := slices.Collect(slices.Chunk(objects, objectsPerPut)); len(pending) > 0; {
		batch := pending[0]
		copied, err := options.LFS.Put(ctx, batch)
		switch pending = pending[1:]; {
		case err == nil:
		case !options.AllowMissingLFS || !bridge.IsDamage(err) && !errors.Is(err, lfs.ErrWrong):
			return err
		case len(batch) > 1:
			pending = slices.Concat(slices.Collect(slices.Chunk(batch, 1)), pending)
			continue
		default:
			copied, summary.Missing = nil, append(summary.Missing, batch[0].File)
		}
		for _, file := range copied {
			summary.Add(bridge.LFSSummary{Objects: 1, Bytes: file.Size})
		}
		for range batch {
			meter.Step()
		}
	}
	return nil
}

// rehearsal is a sink that copies nothing, and tells what a store would have taken.
type rehearsal struct{ store lfs.Store }

func (r rehearsal) Put(_ context.Context, objects []lfs.Object) (copied []lfs.File, err error) {
	for _, object := range objects {
		if r.store == "" || !r.store.Has(object.Pointer) {
			copied = append(copied, object.File)
		}
	}
	return copied, nil
}

// checkLFS reports content that Lore cannot give. What an import went without is a
// difference only if Git's own store has it.
func (r *Report) checkLFS(ctx context.Context, original *git.Repository, builder *bridge.Builder) error {
	if len(builder.Pointers()) == 0 {
		return nil
	}
	store, err := lfs.StoreOf(ctx, original)
	if err != nil {
		return err
	}
	for _, file := range builder.Pointers() {
		switch err := builder.CheckLFS(ctx, file); {
		case err == nil:
			r.LFS.Add(bridge.LFSSummary{Objects: 1, Bytes: file.Size})
		case !errors.Is(err, lfs.ErrMissing):
			if err := r.note("", fmt.Errorf("%s: %w", file, err)); err != nil {
				return err
			}
		case store.Has(file.Pointer):
			r.Differences = append(r.Differences, Difference{Kind: LFSOnlyInGit, Message: fmt.Sprintf("%s has LFS content in Git, and none in Lore", file)})
		default:
			r.LFS.Missing = append(r.LFS.Missing, file)
		}
	}
	return nil
}
