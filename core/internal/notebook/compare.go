package notebook

import (
	"bytes"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
)

// Compare implements diff.Driver. Each cell is a part, whose text is its source.
func (Driver) Compare(before, after []byte, options diff.LineOptions) (*diff.Comparison, error) {
	older, err := parse(before)
	if err != nil {
		return nil, err
	}
	newer, err := parse(after)
	if err != nil {
		return nil, err
	}
	c := &diff.Comparison{Unit: "cell"}
	c.Details = appendDetail(nil, "metadata", describeMetadata(older.fields, nil, "cells"), describeMetadata(newer.fields, nil, "cells"))
	origin := match(older.cells, newer.cells)
	kept, next := make([]bool, len(older.cells)), 0
	for _, i := range origin {
		if i != none {
			kept[i] = true
		}
	}
	// Removed cells are listed as early as they can be, and so before those that replace them.
	addRemoved := func(passed int) {
		for ; next < len(kept) && (next <= passed || !kept[next]); next++ {
			if !kept[next] {
				c.Parts = append(c.Parts, compareCells(older.cells, next, nil, none, options))
			}
		}
	}
	addRemoved(none)
	for j, stays := range inOrder(origin) {
		if stays {
			addRemoved(origin[j] - 1)
		}
		part := compareCells(older.cells, origin[j], newer.cells, j, options)
		part.Moved = origin[j] != none && !stays
		if c.Parts = append(c.Parts, part); stays {
			addRemoved(origin[j])
		}
	}
	addRemoved(len(kept))
	return c, nil
}

func placeOf(cells []*cell, i int) (diff.Place, *cell) {
	if i == none {
		return diff.Place{}, &cell{}
	}
	return diff.Place{Number: i + 1, ID: cells[i].id, Kind: cells[i].kind}, cells[i]
}

func compareCells(before []*cell, i int, after []*cell, j int, options diff.LineOptions) (p diff.Part) {
	var a, b *cell
	p.Old, a = placeOf(before, i)
	p.New, b = placeOf(after, j)
	if p.Lines = diff.Lines(asLines(hideData(a.source)), asLines(hideData(b.source)), options); bytes.Equal(a.raw, b.raw) {
		return p
	}
	for _, d := range []struct {
		name     string
		describe func(*cell) []byte
	}{
		{"metadata", func(c *cell) []byte {
			return describeMetadata(c.fields, traces, "id", "cell_type", "source", "outputs", "execution_count", "attachments")
		}},
		{"attachments", func(c *cell) []byte { return describeAttachments(c.fields["attachments"]) }},
	} {
		p.Details = appendDetail(p.Details, d.name, d.describe(a), d.describe(b))
	}
	if !bytes.Equal(a.fields["outputs"], b.fields["outputs"]) {
		p.Details = appendDetail(p.Details, outputsDetail, describeOutputs(a.fields["outputs"]), describeOutputs(b.fields["outputs"]))
	}
	p.Touched = a.id != b.id || !same(a.fields["execution_count"], b.fields["execution_count"]) || !same(a.fields["metadata"], b.fields["metadata"])
	return p
}

const outputsDetail = "outputs"

func appendDetail(details []diff.Detail, name string, before, after []byte) []diff.Detail {
	if bytes.Equal(before, after) {
		return details
	}
	return append(details, diff.Detail{Name: name, Lines: diff.Lines(before, after, diff.LineOptions{}), Generated: name == outputsDetail})
}

// describeMetadata gives a line for each key of the metadata that is not hidden, and for each
// other member that is not shown elsewhere.
func describeMetadata(fields map[string]value, hidden []string, elsewhere ...string) (text []byte) {
	add := func(v value, path ...string) { text = append(append(text, describeField(path, v)...), '\n') }
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if !slices.Contains(elsewhere, name) && (name != "metadata" || !fields[name].isObject()) {
			add(fields[name], name)
		}
	}
	metadata := fields["metadata"].fields()
	for _, name := range slices.Sorted(maps.Keys(metadata)) {
		inner := metadata[name].fields()
		switch {
		case slices.Contains(hidden, name):
		case len(inner) == 0 || len(inner) > shownLines:
			add(metadata[name], name)
		default:
			for _, key := range slices.Sorted(maps.Keys(inner)) {
				add(inner[key], name, key)
			}
		}
	}
	return text
}
