package repository

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/revision"
)

// driverFor returns the driver that compares a version, or diff.Text if the user asked for that.
func driverFor(v FileVersion, asText bool) diff.Driver {
	if asText || v.IsSymlink {
		return diff.Text{}
	}
	return merge.DriverFor(v.Path)
}

// readFor is readText with the limit of some driver.
func (r *Repository) readFor(ctx context.Context, driver diff.Driver, v FileVersion) ([]byte, error) {
	text, err := r.readText(ctx, v)
	if !errors.Is(err, diff.ErrTooLarge) || v.Size > uint64(driver.MaxSize()) {
		return text, err
	}
	data := bytes.NewBuffer(make([]byte, 0, v.Size+bytes.MinRead))
	err = r.WriteContent(ctx, data, v)
	return data.Bytes(), err
}

func isUnreadable(err error) bool { return isNotText(err) || errors.Is(err, diff.ErrMalformed) }

// maxMalformed is how many versions in a row are passed over, such as a notebook that was
// committed with Git's conflict markers.
const maxMalformed = 8

// compareBack compares content with an older version of its file or, if that is malformed, with
// one before it, which it returns. That is absent if there is none to be read.
func (r *Repository) compareBack(ctx context.Context, driver diff.Driver, f fileAt, content []byte, options diff.LineOptions) (*diff.Comparison, fileAt, error) {
	for range maxMalformed {
		if f.node.Type != revision.File {
			break
		}
		older, err := r.readFor(ctx, driver, storedVersion(f.path, f.node))
		if isNotText(err) {
			break
		} else if err != nil {
			return nil, f, err
		}
		if c, err := driver.Compare(older, content, options); !errors.Is(err, diff.ErrMalformed) {
			return c, f, err
		}
		if _, err := driver.Compare(content, content, options); err != nil {
			return nil, f, err
		}
		if _, f, _, err = r.stepBackFile(ctx, f); err != nil {
			return nil, f, err
		}
	}
	f.node = revision.Absent()
	c, err := driver.Compare(nil, content, options)
	return c, f, err
}

// findCell returns the index of the part that a user names, or -1. A number goes before an id.
func findCell(parts []diff.Part, name string, mayBeNumber bool) (int, error) {
	if number, err := strconv.Atoi(name); err == nil && mayBeNumber && number > 0 {
		if i := slices.IndexFunc(parts, func(p diff.Part) bool { return p.New.Number == number }); i >= 0 {
			return i, nil
		}
	}
	hasID := func(p diff.Part) bool { return p.Place().ID == name }
	i := slices.IndexFunc(parts, hasID)
	if i >= 0 && slices.ContainsFunc(parts[i+1:], hasID) {
		return i, errorf(ErrInvalid, "several cells have the id %s; name one by its number", name)
	}
	return i, nil
}

func noSuchCell(path, name string) error {
	return errorf(ErrInvalid, "%s has no cell %s; a cell is named by its id, or by its number from 1", path, name)
}

func hasNoCells(path string, reason error) error {
	if reason == nil {
		return errorf(ErrInvalid, "%s is not a notebook, so it has no cells", path)
	}
	return errorf(ErrInvalid, "%s cannot be read by cell: %v", path, reason)
}
