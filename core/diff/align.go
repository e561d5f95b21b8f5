package diff

// sequence is a text, and which of its lines have no partner in the other text.
type sequence struct {
	symbols []symbol
	changed []bool
}

func newSequence(symbols []symbol) sequence { return sequence{symbols, make([]bool, len(symbols))} }

func (s sequence) part(r Range) sequence {
	return sequence{s.symbols[r.Start:r.End], s.changed[r.Start:r.End]}
}

func (s sequence) len() int { return len(s.symbols) }

func (s sequence) changeAll() {
	for i := range s.changed {
		s.changed[i] = true
	}
}

// runEnd returns the first unchanged line from start on, or the length.
func (s sequence) runEnd(start int) int {
	for start < len(s.changed) && s.changed[start] {
		start++
	}
	return start
}

// alignment pairs the unchanged lines of two texts, in order.
type alignment struct {
	old, new sequence
	// steps counts the work done.
	steps int
	// maxDistance is the most edits that one search for a shortest path explores.
	maxDistance int
}

// The work allowed for a text is searchBudget steps, or minDistance for each line if that is more.
const (
	searchBudget = 1 << 26
	minDistance  = 32
)

func align(before, after []symbol, algorithm Algorithm) *alignment {
	return alignWithin(before, after, algorithm, searchBudget)
}

func alignWithin(before, after []symbol, algorithm Algorithm, budget int) *alignment {
	a := &alignment{old: newSequence(before), new: newSequence(after)}
	a.maxDistance = max(minDistance, budget/(len(before)+len(after)+1))
	if algorithm == Histogram {
		a.alignRare(budget)
	} else {
		a.alignShortest(a.old, a.new)
	}
	return a
}

func (a *alignment) edits() []Edit {
	var edits []Edit
	for i, j := 0, 0; i < a.old.len() || j < a.new.len(); i, j = i+1, j+1 {
		edit := Edit{Range{i, a.old.runEnd(i)}, Range{j, a.new.runEnd(j)}}
		if i, j = edit.Old.End, edit.New.End; edit.Old.Len()+edit.New.Len() > 0 {
			edits = append(edits, edit)
		}
	}
	return edits
}

// trimShared returns two sequences without the lines that both start or end with.
func trimShared(x, y sequence) (sequence, sequence) {
	start, n, m := 0, x.len(), y.len()
	for start < min(n, m) && x.symbols[start] == y.symbols[start] {
		start++
	}
	for start < min(n, m) && x.symbols[n-1] == y.symbols[m-1] {
		n, m = n-1, m-1
	}
	return x.part(Range{start, n}), y.part(Range{start, m})
}
