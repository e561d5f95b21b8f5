package notebook

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/zeebo/xxh3"
)

// settleIDs gives every cell an id of its own if the version demands it, and takes all away if
// a side went back to a version that forbids them.
func (m *merger) settleIDs(minor int) {
	required := minor >= firstWithIDs
	forbidden := !required && slices.ContainsFunc(m.versions[:], func(n *notebook) bool { return n.minor() >= firstWithIDs })
	owners := map[string]int{}
	for _, isOurs := range []bool{true, false} {
		for i, c := range m.cells {
			if _, taken := owners[c.id]; !taken && c.isOurs == isOurs && c.id != "" {
				owners[c.id] = i
			}
		}
	}
	for i, c := range m.cells {
		var id value
		switch {
		case forbidden:
		case c.id == "" && required, c.id != "" && owners[c.id] != i:
			id = m.quote(newID(c.raw, i, owners))
		default:
			continue
		}
		m.cells[i].raw = m.with(c.raw, cellDepth, map[string]value{"id": id})
	}
}

// newID looks like Jupyter's, but is the same whenever the merge is made.
func newID(raw value, position int, owners map[string]int) string {
	for hash := xxh3.HashSeed(raw, uint64(position)); ; hash++ {
		id := fmt.Sprintf("%08x", uint32(hash))
		if _, taken := owners[id]; !taken {
			owners[id] = position
			return id
		}
	}
}

func (c *cell) colabID() string { return unquote(c.fields["metadata"].fields()["id"]) }

// wereRenumbered reports ids that tell only a cell's position, as nbstripout writes them,
// and that have passed to other cells.
func wereRenumbered(before, after []*cell) bool {
	if !areNumbered(before) || !areNumbered(after) {
		return false
	}
	was := map[string]bool{}
	for _, c := range before {
		was[c.content()] = c.source != ""
	}
	for j, c := range after {
		if was[c.content()] && (j >= len(before) || before[j].source != c.source) {
			return true
		}
	}
	return false
}

func areNumbered(cells []*cell) bool {
	previous := 0
	for i, c := range cells {
		number, err := strconv.Atoi(c.id[len(strings.TrimRight(c.id, "0123456789")):])
		if err != nil || i > 0 && number != previous+1 {
			return false
		}
		previous = number
	}
	return true
}
