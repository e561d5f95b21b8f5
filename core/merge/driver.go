package merge

import (
	"context"
	"errors"
	"path"
	"strings"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/notebook"
	"github.com/lorebridge/lorebridge/core/storage"
)

// DriverFor returns the driver that compares and merges a file, going by its name.
func DriverFor(name string) diff.Driver {
	if strings.EqualFold(path.Ext(name), ".ipynb") {
		return notebook.Driver{}
	}
	return diff.Text{}
}

// NoContent is an Options.Driver that makes a conflict of every file whose content the
// sides changed differently.
func NoContent(string) diff.Driver { return nil }

// errUnmergeable makes a file a conflict without markers.
var errUnmergeable = errors.New("the content cannot be merged")

func (m *merger) runDriver(ctx context.Context, f *file) error {
	driver := DriverFor(f.path)
	if m.Driver != nil {
		if driver = m.Driver(f.path); driver == nil {
			return errUnmergeable
		}
	}
	merged, conflicts, err := m.mergeWith(ctx, driver, f)
	if errors.Is(err, diff.ErrMalformed) {
		merged, conflicts, err = m.mergeWith(ctx, diff.Text{}, f)
	}
	if errors.Is(err, diff.ErrBinary) || errors.Is(err, diff.ErrTooLarge) || errors.Is(err, storage.ErrObliterated) {
		return errUnmergeable
	} else if err != nil {
		return err
	}
	f.entry.Address.Hash, err = storage.WriteBytes(ctx, m.out, merged, storage.WriteOptions{Context: f.source.Context, Previous: f.source})
	f.entry.Size, f.source = uint64(len(merged)), f.entry.Address
	f.merged, f.marked = true, conflicts > 0
	if m.OnMerged != nil && err == nil {
		m.OnMerged(f.entry.Address.Hash, merged)
	}
	return err
}

func (m *merger) mergeWith(ctx context.Context, driver diff.Driver, f *file) (merged []byte, conflicts int, err error) {
	var texts [3][]byte
	for side, v := range f.versions {
		if !diff.SameKind(v.Entry, f.entry) {
			v.Address = storage.Address{}
		}
		content, err := storage.Open(ctx, m.in, v.Address)
		if err != nil {
			return nil, 0, err
		}
		if texts[side], err = diff.ReadFor(ctx, driver, content); err != nil {
			return nil, 0, err
		}
	}
	// Markers in a virtual base are longer, to tell them from those around them.
	return driver.Merge(texts[base], texts[ours], texts[theirs], diff.MergeOptions{
		Algorithm: diff.Histogram, Labels: m.Labels, ShowBase: m.ShowBase, MarkerSize: diff.DefaultMarkerSize + 2*m.depth,
	})
}
