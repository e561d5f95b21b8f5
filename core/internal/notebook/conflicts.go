package notebook

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/lorebridge/lorebridge/core/diff"
)

// markLoneCell returns the source of a cell that one side wants and the other does not.
func (m *merger) markLoneCell(cells [3]*cell, side int) string {
	m.conflicts++
	var texts [3][]byte
	remark := " (has no such cell)"
	if texts[side] = asLines(cells[side].source); cells[base] != nil {
		texts[base], remark = asLines(cells[base].source), " (deleted this cell)"
	}
	options := m.options
	if side == ours {
		options.Labels.Theirs = cmp.Or(options.Labels.Theirs, "theirs") + remark
	} else {
		options.Labels.Ours = cmp.Or(options.Labels.Ours, "ours") + remark
	}
	return fromLines(diff.MarkConflict(texts[base], texts[ours], texts[theirs], options))
}

func (m *merger) noteClashes(subject string, clashes []clash) {
	if len(clashes) == 0 {
		return
	}
	var texts [3][]byte
	for _, c := range clashes {
		for side, v := range c.values {
			if v != nil {
				texts[side] = fmt.Appendf(texts[side], "%s\n", describeField(c.path, v))
			}
		}
	}
	m.note("Both sides changed these values of "+subject+", which now has ours.", texts)
}

func (m *merger) noteDisputedPlace(t *track) {
	first, _, _ := strings.Cut(strings.TrimSpace(t.cells[theirs].source), "\n")
	m.note("The sides put a cell in different places. It is at ours, and theirs is here.", [3][]byte{theirs: asLines(shorten(first))})
}

// note adds a raw cell for a conflict that is in no source. There the user sees it in any
// editor, and its markers keep it from being committed.
func (m *merger) note(explanation string, texts [3][]byte) {
	m.conflicts++
	source := explanation + "\nSettle that, and delete this cell.\n" + fromLines(diff.MarkConflict(texts[base], texts[ours], texts[theirs], m.options))
	blank, _ := readCell(value(`{"cell_type":"raw","metadata":{},"source":[]}`))
	raw := m.with(m.respell(blank.raw, cellDepth), cellDepth, map[string]value{"source": m.spellSource([3]*cell{blank, blank, blank}, source)})
	m.cells = append(m.cells, mergedCell{raw: raw})
}
