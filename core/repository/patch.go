package repository

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// CompareOptions adjust Compare.
type CompareOptions struct {
	diff.LineOptions
	// Text compares a notebook by the lines of its file.
	Text bool
}

// PatchOptions adjust WritePatch.
type PatchOptions struct {
	CompareOptions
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
	comparison, err := r.Compare(ctx, d, options.CompareOptions)
	if err != nil {
		return err
	}
	return diff.WriteFilePatch(w, before, after, comparison, options.Context)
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

// Compare compares the two sides of a difference: a notebook by cell, and other text by line.
// It returns nil if they differ and are binary, too large for that or obliterated.
func (r *Repository) Compare(ctx context.Context, d Difference, options CompareOptions) (*diff.Comparison, error) {
	if same, err := r.sameContent(ctx, d.Old, d.New); err != nil {
		return nil, err
	} else if same {
		return diff.Text{}.Compare(nil, nil, options.LineOptions)
	}
	driver := driverFor(FileVersion{Path: d.Path(), IsSymlink: d.Old.IsSymlink || d.New.IsSymlink}, options.Text || d.Old.Size+d.New.Size == 0)
	// The new side is more often at hand, and may show that the old one need not be fetched.
	after, err := r.readFor(ctx, driver, d.New)
	var before []byte
	if err == nil {
		before, err = r.readFor(ctx, driver, d.Old)
	}
	switch {
	case errors.Is(err, storage.ErrObliterated):
		r.warnf("%s cannot be compared, since a version of it was obliterated", d.Path())
		return nil, nil
	case isNotText(err), err == nil && d.Old.Size != d.New.Size && string(before) == string(after):
		return nil, nil
	case err != nil:
		return nil, fmt.Errorf("%s: %w", d.Path(), err)
	}
	c, err := driver.Compare(before, after, options.LineOptions)
	if errors.Is(err, diff.ErrMalformed) {
		r.warnf("%s is compared as text, since %v", d.Path(), err)
		c, err = diff.Text{}.Compare(before, after, options.LineOptions)
	}
	if isNotText(err) {
		return nil, nil
	}
	return c, err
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
