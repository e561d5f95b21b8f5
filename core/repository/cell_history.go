package repository

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
)

// cellTracer finds what the revisions in a file's history did to its cells, newest first.
type cellTracer struct {
	r *Repository
	// wanted names the one cell to follow, if any, and number is its place once it is found.
	wanted         string
	number         int
	started, ended bool
}

// step returns the cells that differ between two versions.
func (t *cellTracer) step(ctx context.Context, before fileAt, after FileVersion) ([]diff.Part, error) {
	version, isFirst := after, !t.started
	if t.started = t.started || after.Exists(); !after.Exists() {
		version = storedVersion(before.path, before.node)
	}
	driver := driverFor(version, !version.IsFile())
	if driver == (diff.Text{}) {
		if t.ended = t.number != 0; t.wanted != "" && isFirst {
			return nil, hasNoCells(version.Path, nil)
		}
		return nil, nil
	}
	var c *diff.Comparison
	content, err := t.r.readFor(ctx, driver, after)
	if err == nil {
		c, _, err = t.r.compareBack(ctx, driver, before, content, diff.LineOptions{})
	}
	switch {
	case err == nil && t.wanted == "":
		return c.Changed(), nil
	case err == nil:
		return t.follow(c.Parts, isFirst)
	case t.wanted == "":
		return nil, context.Cause(ctx) // The list of revisions is of use without content, as when offline.
	case !isUnreadable(err):
		return nil, err
	case isFirst:
		return nil, hasNoCells(version.Path, err)
	}
	return nil, nil
}

// follow returns the wanted cell if somebody changed it. Running it does not count.
func (t *cellTracer) follow(parts []diff.Part, isFirst bool) (_ []diff.Part, err error) {
	i := slices.IndexFunc(parts, func(p diff.Part) bool { return p.New.Number == t.number })
	if t.number == 0 {
		i, err = findCell(parts, t.wanted, isFirst)
	}
	if i < 0 || err != nil {
		return nil, err
	}
	part := parts[i]
	t.number, t.ended = part.Old.Number, part.Old.Number == 0
	part.Details = slices.DeleteFunc(part.Details, func(d diff.Detail) bool { return d.Generated })
	if len(part.Changes()) == 0 {
		return nil, nil
	}
	return []diff.Part{part}, nil
}
