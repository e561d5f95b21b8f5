package notebook

import (
	"bytes"
	"cmp"
	"maps"
	"strings"

	"github.com/lorebridge/lorebridge/core/diff"
)

const codeKind = "code"

// mergeCell adds a cell that both sides have.
func (m *merger) mergeCell(cells [3]*cell) {
	cells[base] = cmp.Or(cells[base], &cell{})
	b, o, t := cells[base], cells[ours], cells[theirs]
	switch {
	case bytes.Equal(b.raw, o.raw):
		m.cells = append(m.cells, mergedCell{t.raw, t.id, t.id == o.id})
		return
	case bytes.Equal(b.raw, t.raw) || bytes.Equal(o.raw, t.raw):
		m.cells = append(m.cells, mergedCell{o.raw, o.id, true})
		return
	}
	lines, conflicts := diff.Merge(asLines(b.source), asLines(o.source), asLines(t.source), m.options)
	source, id := fromLines(lines), pick(b.id, o.id, t.id)
	m.conflicts += conflicts
	run := chooseRun(cells, source)
	fields := fieldMerger{style: m.style, depth: cellDepth, preferred: run, isIncidental: isIncidentalToCell}
	changes := fields.mergeMembers(nil, [3]map[string]value{b.fields, o.fields, t.fields}, "id", "source", "outputs", "execution_count")
	if changes["source"] = m.spellSource(cells, source); id != o.id {
		changes["id"] = t.fields["id"]
	}
	if unquote(changes["cell_type"]) == codeKind && o.kind != t.kind && !changes["attachments"].isEmpty() {
		// Code can have no attachments. Those that nobody changed went with the change of type.
		fields.clash([]string{"cell_type"}, [3]value{b.fields["cell_type"], o.fields["cell_type"], t.fields["cell_type"]})
		fields.clash([]string{"attachments"}, [3]value{b.fields["attachments"], o.fields["attachments"], t.fields["attachments"]})
		changes["cell_type"], changes["attachments"] = o.fields["cell_type"], o.fields["attachments"]
	}
	kind := unquote(changes["cell_type"])
	if cells[run].kind != kind {
		run = opposite(run)
	}
	// Only one of the kinds has each of these, so they come from a side of the right kind.
	changes["outputs"], changes["execution_count"] = cells[run].fields["outputs"], cells[run].fields["execution_count"]
	if kind == codeKind && o.kind != t.kind {
		changes["attachments"] = nil
	}
	m.noteClashes("the next cell", fields.clashes)
	m.cells = append(m.cells, mergedCell{m.with(o.raw, cellDepth, changes), id, id == o.id})
}

// chooseRun returns the side whose outputs and execution count stay. They are never mixed.
func chooseRun(cells [3]*cell, source string) int {
	b := cells[base]
	var merit [3]int
	for _, side := range bothSides {
		c := cells[side]
		hasNewOutputs := !sameOutputs(b.fields["outputs"], c.fields["outputs"])
		// The first that tells the sides apart decides.
		for _, holds := range []bool{c.source == source, hasNewOutputs || !same(b.fields["execution_count"], c.fields["execution_count"]), hasNewOutputs} {
			if merit[side] *= 2; holds {
				merit[side]++
			}
		}
	}
	if merit[theirs] > merit[ours] {
		return theirs
	}
	return ours
}

// mergeLoneCell adds a cell that only one side has, unless the other deleted it and no work is lost by that.
func (m *merger) mergeLoneCell(cells [3]*cell, side int) {
	b, c := cells[base], cells[side]
	merged := mergedCell{c.raw, c.id, side == ours}
	switch {
	case b != nil && !wasEdited(b, c):
		return
	case b != nil || m.versions[base].root == nil:
		marked := m.spellSource([3]*cell{c, c, c}, m.markLoneCell(cells, side))
		merged.raw = m.with(c.raw, cellDepth, map[string]value{"source": marked})
	}
	m.cells = append(m.cells, merged)
}

// wasEdited disregards what comes of running a cell, or of looking at it.
func wasEdited(before, after *cell) bool {
	written := func(c *cell) map[string]value {
		metadata := c.fields["metadata"].fields()
		maps.DeleteFunc(metadata, func(name string, v value) bool { return v.isEmpty() || isIncidentalToCell([]string{"metadata", name}) })
		return metadata
	}
	return before.kind != after.kind || before.source != after.source || !maps.EqualFunc(written(before), written(after), same) ||
		!maps.EqualFunc(before.fields["attachments"].fields(), after.fields["attachments"].fields(), sameBundle)
}

// spellSource writes a source as one string or as a list of lines, as the cell had it.
func (m *merger) spellSource(cells [3]*cell, source string) value {
	b, o, t := cells[base].fields["source"], cells[ours].fields["source"], cells[theirs].fields["source"]
	asList := o.isList()
	if b != nil {
		asList = pick(b.isList(), o.isList(), t.isList())
	}
	like, spelled := value("[]"), map[string]value{}
	for _, side := range bothSides {
		v := cells[side].fields["source"]
		if v.isList() == asList && cells[side].source == source {
			return v
		} else if v.isList() && like.isEmpty() {
			like = v
		}
		for it := range v.items() {
			spelled[unquote(it.value)] = it.value
		}
	}
	if !asList {
		return m.quote(source)
	}
	var lines []item
	for line := range strings.Lines(source) {
		if spelled[line] == nil {
			spelled[line] = m.quote(line)
		}
		lines = append(lines, item{value: spelled[line]})
	}
	return m.join(like, cellDepth+1, lines)
}
