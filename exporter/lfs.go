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
	for _, file := range slices.Concat(builder.Pointers(), late) {
		if seen[file.Pointer] {
			continue
		}
		seen[file.Pointer] = true
		switch object, err := builder.Object(ctx, file); {
		case err == nil:
			objects = append(objects, object)
		case errors.Is(err, lfs.ErrMissing) && (options.AllowMissingLFS || excused[file.Pointer] || !builder.Needs(file.Pointer)):
			summary.Missing = append(summary.Missing, file)
		default:
			return summary, err
		}
	}
	if len(objects) == 0 {
		return summary, nil
	}
	err = putLFS(ctx, objects, options, &summary)
	return summary, err
}

// CompleteLFS gives options.LFS the content that the history behind some tips of a Git
// repository names, as far as Lore has it. It is for commits that Git got in another way.
func CompleteLFS(ctx context.Context, source *bridge.Repository, dest *git.Repository, tips []git.ID, options FetchOptions) (summary bridge.LFSSummary, err error) {
	files, err := lfs.Scan(ctx, dest, tips, nil)
	if err == nil {
		files, err = lackedBy(ctx, options.LFS, files)
	}
	for batch := range slices.Chunk(files, objectsPerPut) {
		var objects []lfs.Object
		for i := 0; i < len(batch) && err == nil; i++ {
			switch content, failure := source.OpenLFS(ctx, batch[i].Pointer); {
			case failure == nil:
				objects = append(objects, lfs.Object{File: batch[i], Copy: func(w io.Writer) error { return content.WriteRange(ctx, w, 0, content.Size()) }})
			case errors.Is(failure, lfs.ErrMissing), options.AllowMissingLFS && bridge.IsDamage(failure):
				summary.Missing = append(summary.Missing, batch[i])
			default:
				err = fmt.Errorf("%s: %w", batch[i], failure)
			}
		}
		if err == nil && len(objects) > 0 {
			err = putLFS(ctx, objects, options, &summary)
		}
	}
	return summary, err
}

// lackedBy leaves out the files that a sink is known to have.
func lackedBy(ctx context.Context, sink lfs.Sink, files []lfs.File) ([]lfs.File, error) {
	files = slices.DeleteFunc(files, func(file lfs.File) bool { return file.Size == 0 })
	switch sink := sink.(type) {
	case *lfs.Site:
		available, err := sink.Available(ctx, files)
		return available.Missing, err
	case lfs.Store:
		return slices.DeleteFunc(files, func(file lfs.File) bool { return sink.Has(file.Pointer) }), nil
	}
	return files, nil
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
