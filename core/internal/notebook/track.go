package notebook

// The indexes of the three sides of a merge.
const (
	base = iota
	ours
	theirs
)

var bothSides = [2]int{ours, theirs}

func opposite(side int) int { return ours + theirs - side }

// pick merges one value, and takes ours if the sides changed it differently.
func pick[T comparable](base, ours, theirs T) T {
	if ours == base {
		return theirs
	}
	return ours
}

// track is one cell in the three versions, any of which may lack it.
type track struct {
	cells [3]*cell
	// placed says that a side added or moved it.
	placed [3]bool
	// slot is where a side has it in terms of the base: 2n is cell n, and 2n+1 is after that.
	slot [3]int
	// gap is how many fixed cells come before it on a side.
	gap [3]int
	// followers are new cells that go wherever this one does.
	followers []*track
}

// isFixed reports a cell that both sides left in its place.
func (t *track) isFixed() bool { return t.isShared() && !t.placed[ours] && !t.placed[theirs] }

func (t *track) isShared() bool { return t.cells[ours] != nil && t.cells[theirs] != nil }

// isNew reports a cell that only one side has ever had.
func (t *track) isNew() bool { return t.cells[base] == nil && !t.isShared() }

// follow returns the cells of ours and of theirs, each in that side's order.
func follow(versions [3]*notebook) (lists [3][]*track) {
	for _, c := range versions[base].cells {
		lists[base] = append(lists[base], &track{cells: [3]*cell{base: c}})
	}
	for _, side := range bothSides {
		origin, after := match(versions[base].cells, versions[side].cells), -1
		for j, stays := range inOrder(origin) {
			t := &track{}
			if origin[j] != none {
				t = lists[base][origin[j]]
			}
			if t.cells[side], t.placed[side], t.slot[side] = versions[side].cells[j], !stays, after; stays {
				t.slot[side], after = 2*origin[j], 2*origin[j]+1
			}
			lists[side] = append(lists[side], t)
		}
	}
	for _, side := range bothSides {
		fixed := 0
		for _, t := range lists[side] {
			if t.gap[side] = fixed; t.isFixed() {
				fixed++
			}
		}
	}
	twins := findTwins(lists, versions[base].root == nil)
	for j, t := range lists[theirs] {
		if twin := twins[t]; twin != nil {
			twin.cells[theirs], twin.placed[theirs], twin.slot[theirs], twin.gap[theirs] = t.cells[theirs], true, t.slot[theirs], t.gap[theirs]
			lists[theirs][j] = twin
		}
	}
	return lists
}
