package bridge

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Intake brings the content of pointers into Lore.
type Intake struct {
	// Source, which may be nil, is asked for what Lore lacks.
	Source lfs.Source
	// AllowMissing goes on without content that is missing or wrong.
	AllowMissing bool
	Summary      LFSSummary

	missing map[lfs.Pointer]bool
}

func isAbsent(err error) bool { return errors.Is(err, lfs.ErrMissing) || errors.Is(err, lfs.ErrWrong) }

// storeLFS makes a pointer's content readable in a context, unless it is missing and may be.
func (w *Writer) storeLFS(ctx context.Context, file lfs.File, options storage.WriteOptions) (hash storage.Hash, found bool, err error) {
	r, in := w.r, w.intake
	// git-lfs asks for no content of size 0, whatever the oid.
	if file.Size == 0 || in.missing[file.Pointer] {
		return hash, file.Pointer == lfs.Empty, nil
	}
	hash, err = r.reuseLFS(ctx, file.Pointer, options.Context)
	isObliterated := errors.Is(err, ErrObliteratedLFS)
	if isAbsent(err) && !isObliterated {
		hash, err = in.take(ctx, r, file.Pointer, options, w.watcher)
	}
	if isAbsent(err) && !isObliterated {
		// It may be a file that a Lore user made, and that Git never downloaded.
		if _, failure := r.OpenLFS(ctx, file.Pointer); failure == nil {
			hash, err = r.reuseLFS(ctx, file.Pointer, options.Context)
		}
	}
	if !isAbsent(err) || !in.AllowMissing && !isObliterated {
		if err != nil {
			err = fmt.Errorf("oid %s: %w", file.OID, err)
		}
		return hash, err == nil, err
	}
	if in.missing == nil {
		in.missing = map[lfs.Pointer]bool{}
	}
	in.missing[file.Pointer], in.Summary.Missing = true, append(in.Summary.Missing, file)
	r.unsaved.lacking = append(r.unsaved.lacking, file)
	return hash, false, nil
}

// reuseLFS files content that Lore has under another context, and sees that the index lists it.
func (r *Repository) reuseLFS(ctx context.Context, p lfs.Pointer, to storage.ID) (storage.Hash, error) {
	_, address, err := r.openKnown(ctx, p)
	if err == nil {
		err = storage.CopyContent(ctx, r.remote, address, to)
	}
	if IsDamage(err) {
		return storage.Hash{}, lfs.ErrMissing
	}
	if err == nil && !r.digests.Lists(ctx, address.Hash) {
		r.noteLFS(p, address)
	}
	return address.Hash, err
}

func (in *Intake) take(ctx context.Context, r *Repository, p lfs.Pointer, options storage.WriteOptions, watcher io.Writer) (storage.Hash, error) {
	if in.Source == nil {
		return storage.Hash{}, lfs.ErrMissing
	}
	content, err := in.Source.Open(ctx, p)
	if err != nil {
		return storage.Hash{}, err
	}
	defer func() { _ = content.Close() }()
	hash, err := r.addLFS(ctx, p, io.TeeReader(content, watcher), options)
	if err == nil {
		in.Summary.Add(LFSSummary{Objects: 1, Bytes: p.Size})
	}
	return hash, err
}

// LackingLFS lists the pointers that some Git history adds, and whose content Lore lacks.
func (r *Repository) LackingLFS(ctx context.Context, source *git.Repository, tips, except []git.ID) ([]lfs.File, error) {
	files, err := lfs.Scan(ctx, source, tips, except)
	return slices.DeleteFunc(files, func(file lfs.File) bool {
		_, stored := r.unsaved.stored[file.OID]
		_, listed, _ := r.digests.Find(ctx, file.OID) // Storing it reports the error.
		return stored || listed
	}), err
}

// FindMissingLFS asks a source again for the content that earlier imports went without,
// and saves what it now has. The intake's summary lists what is still missing.
func (r *Repository) FindMissingLFS(ctx context.Context, in *Intake) error {
	files, err := r.MissingLFS(ctx)
	files = slices.DeleteFunc(files, func(file lfs.File) bool { return r.isObliteratedLFS(ctx, file.Pointer) })
	if err != nil || len(files) == 0 || in.Source == nil {
		return err
	}
	in.Source.Expect(func() ([]lfs.File, error) { return files, nil })
	in.missing = map[lfs.Pointer]bool{}
	meter := r.options.Progress.Start("Looking for missing LFS content", len(files))
	for _, file := range files {
		options := storage.WriteOptions{Context: digest.OwnContext(file.OID)}
		if _, err := in.take(ctx, r, file.Pointer, options, meter); isAbsent(err) || errors.Is(err, ErrBringsBack) {
			in.Summary.Missing, in.missing[file.Pointer] = append(in.Summary.Missing, file), in.AllowMissing
		} else if err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
		meter.Step()
	}
	return r.SaveLFS(ctx)
}
