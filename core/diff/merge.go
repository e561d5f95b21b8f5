package diff

import "slices"

// Labels name the three versions in conflict markers. Those left empty are "ours",
// "original" and "theirs", as in Epic's client.
type Labels struct{ Base, Ours, Theirs string }

// MergeOptions adjust Merge.
type MergeOptions struct {
	Algorithm Algorithm
	Labels    Labels
	// ShowBase adds the base's lines to each conflict. Without it, the lines on which
	// both sides agree are moved out of the conflict.
	ShowBase bool
	// MarkerSize is the length of a marker, 7 if it is not positive.
	MarkerSize int
	// AllowTouching merges edits to neighbouring lines.
	AllowTouching bool
}

// Merge applies to a base the edits that led to two other texts. Edits that overlap
// or touch, and differ, are a conflict: both versions are kept, between markers.
func Merge(base, ours, theirs []byte, options MergeOptions) (merged []byte, conflicts int) {
	symbols := newAlphabet(KeepSpace)
	m := textMerge{MergeOptions: options, base: newVersion(base, symbols), ours: newVersion(ours, symbols), theirs: newVersion(theirs, symbols)}
	out := newMarkedText(options, m.base.lines, m.ours.lines, m.theirs.lines)
	next := 0
	for _, b := range m.blocks() {
		out.add(m.ours.lines[next:b.ours.Start])
		if next = b.ours.End; b.conflict {
			out.addConflict(m.base.slice(b.base), m.ours.slice(b.ours), m.theirs.slice(b.theirs))
			conflicts++
		} else {
			out.add(m.theirs.slice(b.theirs))
		}
	}
	out.add(m.ours.lines[next:])
	return out.text, conflicts
}

type version struct {
	lines   [][]byte
	symbols []symbol
}

func newVersion(text []byte, symbols *alphabet) version {
	lines := splitLines(text)
	return version{lines, symbols.encode(lines)}
}

func (v version) slice(r Range) [][]byte { return v.lines[r.Start:r.End] }

type textMerge struct {
	MergeOptions
	base, ours, theirs version
	doubtful           map[symbol]bool
}

// block is a part of our text that theirs replaces or is in conflict with.
type block struct {
	base, ours, theirs Range
	conflict           bool
}

func plainEdits(before, after []symbol, algorithm Algorithm, budget int) []Edit {
	a := alignWithin(before, after, algorithm, budget)
	a.slide(lowest, lowest)
	return a.edits()
}

// editQueue is the edits of one side that are still to be merged.
type editQueue struct {
	edits []Edit
	// shift is how many lines the earlier edits added.
	shift int
}

// take consumes the next edit if it starts within or at the end of a range, which it widens.
func (q *editQueue) take(r *Range) bool {
	if len(q.edits) == 0 || q.edits[0].Old.Start > r.End {
		return false
	}
	edit := q.edits[0]
	r.End, q.shift, q.edits = max(r.End, edit.Old.End), edit.New.End-edit.Old.End, q.edits[1:]
	return true
}

func (m *textMerge) blocks() (blocks []block) {
	ours := editQueue{edits: plainEdits(m.base.symbols, m.ours.symbols, m.Algorithm, searchBudget)}
	theirs := editQueue{edits: plainEdits(m.base.symbols, m.theirs.symbols, m.Algorithm, searchBudget)}
	if m.AllowTouching {
		m.findDoubtful(ours.edits, theirs.edits)
	}
	// adjoins is set while only unedited or agreed lines follow the last conflict.
	adjoins := false
	for len(theirs.edits) > 0 {
		start := theirs.edits[0].Old.Start
		if len(ours.edits) > 0 {
			start = min(start, ours.edits[0].Old.Start)
		}
		b := block{base: Range{start, start}, ours: Range{Start: start + ours.shift}, theirs: Range{Start: start + theirs.shift}}
		var byUs, byThem bool
		ourRest, theirRest := ours.edits, theirs.edits
		for more := true; more; {
			us, them := ours.take(&b.base), theirs.take(&b.base)
			byUs, byThem, more = byUs || us, byThem || them, us || them
		}
		b.ours.End, b.theirs.End = b.base.End+ours.shift, b.base.End+theirs.shift
		switch {
		case !byThem:
			adjoins = false
		case !byUs:
			blocks, adjoins = append(blocks, b), false
		case !slices.Equal(m.ours.symbols[b.ours.Start:b.ours.End], m.theirs.symbols[b.theirs.Start:b.theirs.End]):
			parts, apart := m.separate(ourRest[:len(ourRest)-len(ours.edits)], theirRest[:len(theirRest)-len(theirs.edits)], b.ours.Start-start)
			if apart {
				blocks, adjoins = append(blocks, parts...), false
			} else {
				blocks, adjoins = m.appendConflict(blocks, b, adjoins), true
			}
		}
	}
	return blocks
}

// maxJoinedGap is the most agreed lines that are repeated to make two conflicts one.
const maxJoinedGap = 3

// appendConflict adds the parts of a block in which the sides differ.
func (m *textMerge) appendConflict(blocks []block, b block, adjoins bool) []block {
	if b.conflict = true; m.ShowBase {
		return append(blocks, b)
	}
	ours, theirs := m.ours.symbols[b.ours.Start:b.ours.End], m.theirs.symbols[b.theirs.Start:b.theirs.End]
	// All conflicts share one budget.
	budget := searchBudget / (len(m.ours.lines) + len(m.theirs.lines)) * (len(ours) + len(theirs))
	for _, edit := range plainEdits(ours, theirs, Myers, budget) {
		part := block{
			ours:     Range{b.ours.Start + edit.Old.Start, b.ours.Start + edit.Old.End},
			theirs:   Range{b.theirs.Start + edit.New.Start, b.theirs.Start + edit.New.End},
			conflict: true,
		}
		if last := len(blocks) - 1; adjoins && part.ours.Start-blocks[last].ours.End <= maxJoinedGap {
			blocks[last].ours.End, blocks[last].theirs.End = part.ours.End, part.theirs.End
		} else {
			blocks, adjoins = append(blocks, part), true
		}
	}
	return blocks
}
