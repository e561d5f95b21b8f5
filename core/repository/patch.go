package repository

import (
	"context"
	"fmt"
	"io"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/revision"
)

// PatchOptions adjust WritePatch.
type PatchOptions struct {
	diff.LineOptions
	// Context is the number of unchanged lines around each edit.
	Context int
}

// WritePatch writes a difference in the form of diff.WriteFilePatch. Only files have one.
func (r *Repository) WritePatch(ctx context.Context, w io.Writer, d Difference, options PatchOptions) error {
	before, after := patchFile(d.Old), patchFile(d.New)
	if before.Path != "" && after.Path != "" && (d.Old.IsSymlink || d.New.IsSymlink) {
		// Patch programs take a symbolic link only as a deletion and an addition.
		if err := r.WritePatch(ctx, w, Difference{Action: revision.Deleted, Old: d.Old}, options); err != nil {
			return err
		}
		d, before = Difference{Action: revision.Added, New: d.New}, diff.File{}
	}
	if before.Path+after.Path == "" {
		return nil
	}
	lines, err := r.Lines(ctx, d, options.LineOptions)
	if err != nil {
		return err
	}
	return diff.WriteFilePatch(w, before, after, lines, options.Context)
}

func patchFile(v FileVersion) diff.File {
	switch {
	case !v.IsFile():
		return diff.File{}
	case v.IsSymlink:
		return diff.File{Path: v.Path, Mode: diff.ModeSymlink}
	case v.Mode&revision.ModeExecutable != 0:
		return diff.File{Path: v.Path, Mode: diff.ModeExecutable}
	}
	return diff.File{Path: v.Path, Mode: diff.ModePlain}
}

// Lines compares the two sides of a difference by line. It returns nil if they are binary or too
// large for that, and differ.
func (r *Repository) Lines(ctx context.Context, d Difference, options diff.LineOptions) (*diff.Patch, error) {
	if same, err := r.sameContent(ctx, d.Old, d.New); same || err != nil {
		return &diff.Patch{}, err
	}
	// The new side is more often at hand, and may show that the old one need not be fetched.
	after, err := r.readText(ctx, d.New)
	var before []byte
	if err == nil {
		before, err = r.readText(ctx, d.Old)
	}
	switch {
	case isNotText(err), err == nil && d.Old.Size != d.New.Size && string(before) == string(after):
		return nil, nil
	case err != nil:
		return nil, fmt.Errorf("%s: %w", d.Path(), err)
	}
	return diff.Lines(before, after, options), nil
}

func (r *Repository) sameContent(ctx context.Context, stored, other FileVersion) (bool, error) {
	if !other.OnDisk || !stored.IsFile() {
		return !other.OnDisk && stored.Address.Hash == other.Address.Hash, nil
	}
	file, err := r.disk.Stat(other.Path)
	if err != nil {
		return false, err
	}
	return r.disk.Holds(ctx, file, stored.Entry)
}
