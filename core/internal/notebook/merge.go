package notebook

import (
	"cmp"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/diff"
)

type merger struct {
	style
	options  diff.MergeOptions
	versions [3]*notebook
	// cells is the result so far.
	cells     []mergedCell
	conflicts int
}

// mergedCell is a cell of the result, whose id may yet change.
type mergedCell struct {
	raw value
	id  string
	// isOurs gives it the first claim to its id.
	isOurs bool
}

// Merge implements diff.Driver. The result is a valid notebook if the sides are, conflicts or not.
func (Driver) Merge(b, o, t []byte, options diff.MergeOptions) (merged []byte, conflicts int, err error) {
	m := &merger{options: options}
	m.options.AllowTouching = true
	for side, content := range [3][]byte{b, o, t} {
		if m.versions[side], err = parse(content); err != nil {
			return nil, 0, err
		} else if side != base && len(content) == 0 {
			return nil, 0, malformed("the file is empty")
		}
	}
	if err := m.unifyStyles(); err != nil {
		return nil, 0, err
	}
	root := m.mergeRoot()
	v := m.versions
	prefix, suffix := pick(v[base].prefix, v[ours].prefix, v[theirs].prefix), pick(v[base].suffix, v[ours].suffix, v[theirs].suffix)
	if m.newline != "" {
		suffix = strings.NewReplacer("\r\n", m.newline, "\n", m.newline).Replace(suffix)
	}
	return slices.Concat([]byte(prefix), root, []byte(suffix)), m.conflicts, nil
}

// unifyStyles merges the styles like any other change, and brings all versions to the result,
// so that their values can be mixed.
func (m *merger) unifyStyles() error {
	var styles [3]style
	for side, n := range m.versions {
		if n.root != nil {
			styles[side] = styleOf(n.root)
		}
	}
	m.style = mergeStyles(styles[base], styles[ours], styles[theirs])
	for side, n := range m.versions {
		if own := styles[side]; n.root != nil && (own.layout != m.layout || cmp.Or(own.unicode, m.unicode) != m.unicode) {
			if err := n.read(m.respell(n.root, rootDepth)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *merger) mergeRoot() value {
	v := m.versions
	newest := v[ours]
	if b, o, t := v[base].minor(), v[ours].minor(), v[theirs].minor(); o == b && v[base].root != nil || t != b && t > o {
		newest = v[theirs]
	}
	fields := fieldMerger{style: m.style, depth: rootDepth, preferred: ours, isIncidental: isIncidentalToNotebook}
	changes := fields.mergeMembers(nil, [3]map[string]value{v[base].fields, v[ours].fields, v[theirs].fields}, "cells", "nbformat_minor")
	m.noteClashes("the notebook", fields.clashes)
	for _, e := range arrange(follow(v)) {
		switch {
		case e.disputed:
			m.noteDisputedPlace(e.track)
		case e.isShared():
			m.mergeCell(e.cells)
		case e.cells[ours] != nil:
			m.mergeLoneCell(e.cells, ours)
		default:
			m.mergeLoneCell(e.cells, theirs)
		}
	}
	m.settleIDs(newest.minor())
	items := make([]item, len(m.cells))
	for i, c := range m.cells {
		items[i].value = c.raw
	}
	changes["cells"], changes["nbformat_minor"] = m.join(v[ours].fields["cells"], listDepth, items), newest.fields["nbformat_minor"]
	return m.with(v[ours].root, rootDepth, changes)
}
