package diff

// placement chooses among the places of a run of changed lines, given the lowest
// and how many lines the run can rise. It returns how many it should.
type placement func(lowest Range, room int) int

func lowest(Range, int) int { return 0 }

// slide settles the runs of changed lines whose place is open, because the line at
// one end equals the line beyond the other. Runs join where they can, and then face
// a change in the other text if they can. Equal edits thus come out equal.
func (a *alignment) slide(placeOld, placeNew placement) {
	slideRuns(a.old, a.new, placeOld)
	slideRuns(a.new, a.old, placeNew)
}

func slideRuns(s, other sequence, place placement) {
	// faces tells, by the number of unchanged lines before it, whether other has a run.
	var faces []bool
	for i := 0; i <= other.len(); i = other.runEnd(i) + 1 {
		faces = append(faces, other.runEnd(i) > i)
	}
	for r := (run{sequence: s}); r.Start < s.len(); r.Start, r.gap = r.End+1, r.gap+1 {
		if r.End = s.runEnd(r.Start); r.Len() == 0 {
			continue
		}
		room := r.sink()
		rise := 0
		for rise <= room && !faces[r.gap-rise] {
			rise++
		}
		if rise > room {
			rise = place(r.Range, room)
		}
		for range rise {
			r.up()
		}
	}
}

// run is a maximal range of changed lines, with gap unchanged lines before it.
type run struct {
	sequence
	Range
	gap int
}

// sink joins the run with all that it can reach, leaves it at its lowest place, and
// returns how far it can rise from there.
func (r *run) sink() (room int) {
	for size := 0; size != r.Len(); {
		size = r.Len()
		for r.Start > 0 && r.symbols[r.Start-1] == r.symbols[r.End-1] {
			r.up()
		}
		for room = 0; r.End < r.len() && r.symbols[r.Start] == r.symbols[r.End]; room++ {
			r.down()
		}
	}
	return room
}

func (r *run) up() {
	r.Start, r.End, r.gap = r.Start-1, r.End-1, r.gap-1
	r.changed[r.Start], r.changed[r.End] = true, false
	for r.Start > 0 && r.changed[r.Start-1] {
		r.Start--
	}
}

func (r *run) down() {
	r.changed[r.Start], r.changed[r.End] = false, true
	r.Start, r.End, r.gap = r.Start+1, r.runEnd(r.End), r.gap+1
}

// maxRise is the most places that byLayout weighs for one run.
const maxRise = 100

// byLayout places a run where it reads best: around whole paragraphs and blocks.
func byLayout(lines [][]byte) placement {
	return func(lowest Range, room int) (best int) {
		cost := func(rise int) int { return cutCost(lines, lowest.Start-rise) + cutCost(lines, lowest.End-rise) }
		for rise, least := 1, cost(0); rise <= min(room, lowest.Len()+1, maxRise); rise++ {
			if c := cost(rise); c < least {
				best, least = rise, c
			}
		}
		return best
	}
}

// cutCost says how badly an edit that starts or ends before a line breaks up the
// text. The best cut follows a blank line and comes before an outer one.
func cutCost(lines [][]byte, at int) int {
	const (
		beforeBlank, inParagraph, atBlockEdge = 2, 3, 3
		perColumn                             = 1
	)
	if at == 0 || at == len(lines) {
		return 0
	}
	above, aboveBlank := indentation(lines[at-1])
	below, belowBlank := indentation(lines[at])
	if belowBlank {
		if at+1 < len(lines) {
			below, _ = indentation(lines[at+1])
		}
		return below*perColumn + beforeBlank
	}
	switch {
	case aboveBlank:
		return below * perColumn
	case above == below:
		return below*perColumn + inParagraph
	}
	return max(above, below)*perColumn + inParagraph + atBlockEdge
}

func indentation(line []byte) (columns int, blank bool) {
	const tabWidth, maxColumns = 8, 200
	for _, b := range line[:min(len(line), maxColumns)] {
		switch {
		case b == '\t':
			columns += tabWidth - columns%tabWidth
		case b == ' ':
			columns++
		case !isSpace(b):
			return columns, false
		}
	}
	return 0, true
}
