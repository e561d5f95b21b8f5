package diff

import (
	"bytes"
	"slices"
)

// separate returns a block for each of their edits, if those only touch ours and the order of all
// is clear. shift is how many lines we added before these edits.
func (m *textMerge) separate(ours, theirs []Edit, shift int) (blocks []block, ok bool) {
	if !m.AllowTouching || m.bringSameLine(ours, theirs) || m.removesDoubtfulLine(ours) || m.removesDoubtfulLine(theirs) {
		return nil, false
	}
	for _, edit := range theirs {
		for ; len(ours) > 0 && precedes(ours[0].Old, edit.Old); ours = ours[1:] {
			shift = ours[0].New.End - ours[0].Old.End
		}
		if len(ours) > 0 && !precedes(edit.Old, ours[0].Old) {
			return nil, false
		}
		blocks = append(blocks, block{ours: Range{edit.Old.Start + shift, edit.Old.End + shift}, theirs: edit.New})
	}
	return blocks, true
}

// precedes is false both ways for ranges that overlap, and for two insertions at one place.
func precedes(a, b Range) bool { return a.End <= b.Start && a != b }

// bringSameLine reports a sign that the sides made one change, which would be made twice.
func (m *textMerge) bringSameLine(ours, theirs []Edit) bool {
	brought := map[symbol]bool{}
	for _, edit := range ours {
		for i := edit.New.Start; i < edit.New.End; i++ {
			brought[m.ours.symbols[i]] = len(bytes.TrimSpace(m.ours.lines[i])) > 0
		}
	}
	for _, edit := range theirs {
		for _, s := range m.theirs.symbols[edit.New.Start:edit.New.End] {
			if brought[s] {
				return true
			}
		}
	}
	return false
}

// findDoubtful notes the lines of which each side removed a copy. Which copy that was is a guess.
func (m *textMerge) findDoubtful(ours, theirs []Edit) {
	removed := map[symbol]bool{}
	m.doubtful = map[symbol]bool{}
	for _, edit := range ours {
		for _, s := range m.base.symbols[edit.Old.Start:edit.Old.End] {
			removed[s] = true
		}
	}
	for _, edit := range theirs {
		for _, s := range m.base.symbols[edit.Old.Start:edit.Old.End] {
			m.doubtful[s] = removed[s]
		}
	}
}

func (m *textMerge) removesDoubtfulLine(edits []Edit) bool {
	return slices.ContainsFunc(edits, func(edit Edit) bool {
		return slices.ContainsFunc(m.base.symbols[edit.Old.Start:edit.Old.End], func(s symbol) bool { return m.doubtful[s] })
	})
}
