package notebook

import (
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/lorebridge/lorebridge/core/diff"
)

// none is the partner of a cell that has none.
const none = -1

// matcher pairs the cells of two versions.
type matcher struct {
	old, new []*cell
	// origin holds the partner of each new cell, and fate that of each old one.
	origin, fate []int
	// idsHold says that some id was kept, so that a different one means something.
	idsHold bool
}

// match returns for each new cell the old one that it continues, or none. Stronger evidence comes first.
func match(before, after []*cell) (origin []int) {
	m := &matcher{old: before, new: after, origin: slices.Repeat([]int{none}, len(after)), fate: slices.Repeat([]int{none}, len(before))}
	if !wereRenumbered(before, after) {
		m.idsHold = m.pairUnique(func(c *cell) string { return c.id })
		m.pairUnique(func(c *cell) string { return unquote(c.fields["metadata"].fields()["id"]) }) // Colab's
	}
	m.pairUnique((*cell).content)
	m.pairRepeated()
	m.pairSimilar()
	m.pairByPlace()
	return m.origin
}

// content is what makes two cells alike. It is empty for a cell with no source.
func (c *cell) content() string {
	if c.source == "" {
		return ""
	}
	return c.kind + "\n" + c.source
}

func (m *matcher) pair(i, j int) { m.fate[i], m.origin[j] = j, i }

// areStrangers reports whether their ids speak against a pair.
func (m *matcher) areStrangers(i, j int) bool {
	return m.idsHold && m.old[i].id != "" && m.new[j].id != "" && m.old[i].id != m.new[j].id
}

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

// pairUnique pairs the free cells that are alone with some key on both sides. It reports whether there were any.
func (m *matcher) pairUnique(key func(*cell) string) (found bool) {
	index := func(cells []*cell, partners []int) map[string][]int {
		byKey := map[string][]int{}
		for i, c := range cells {
			if partners[i] == none {
				k := key(c)
				byKey[k] = append(byKey[k], i)
			}
		}
		return byKey
	}
	after := index(m.new, m.origin)
	for k, before := range index(m.old, m.fate) {
		if k != "" && len(before) == 1 && len(after[k]) == 1 {
			m.pair(before[0], after[k][0])
			found = true
		}
	}
	return found
}

// pairRepeated pairs equal cells by their order, comparing texts that have a line for each cell.
func (m *matcher) pairRepeated() {
	symbols := map[[2]string]int{}
	appendFree := func(text []byte, c *cell) []byte {
		key := [2]string{c.kind, c.source}
		if symbols[key] == 0 {
			symbols[key] = len(symbols) + 1
		}
		return fmt.Appendln(text, "free", symbols[key])
	}
	var before, after []byte
	for i, c := range m.old {
		if m.fate[i] == none {
			before = appendFree(before, c)
		} else {
			before = fmt.Appendln(before, i)
		}
	}
	for j, c := range m.new {
		if m.origin[j] == none {
			after = appendFree(after, c)
		} else {
			after = fmt.Appendln(after, m.origin[j])
		}
	}
	patch := diff.Lines(before, after, diff.LineOptions{})
	for j := range m.new {
		if i, kept := patch.Origin(j); kept {
			m.pair(i, j)
		}
	}
}

// gap is the free cells between two pairs that stayed in order.
type gap struct{ old, new []int }

func (m *matcher) gaps() []gap {
	gaps, i := []gap{{}}, 0
	takeOld := func(end int) {
		for g := &gaps[len(gaps)-1]; i < end; i++ {
			if m.fate[i] == none {
				g.old = append(g.old, i)
			}
		}
	}
	for j, stays := range inOrder(m.origin) {
		if stays {
			takeOld(m.origin[j])
			gaps = append(gaps, gap{})
		} else if g := &gaps[len(gaps)-1]; m.origin[j] == none {
			g.new = append(g.new, j)
		}
	}
	takeOld(len(m.old))
	return gaps
}

// pairByPlace takes cells that replace as many others for rewritten ones.
func (m *matcher) pairByPlace() {
	for _, g := range m.gaps() {
		if len(g.old) != len(g.new) {
			continue
		}
		for k, i := range g.old {
			if j := g.new[k]; m.old[i].kind == m.new[j].kind && !m.areStrangers(i, j) {
				m.pair(i, j)
			}
		}
	}
}

// inOrder marks a longest rising subsequence, without any none. The other cells are those that moved.
func inOrder(positions []int) []bool {
	var ends []int // ends[n] is where the best subsequence of length n+1 ends
	previous := make([]int, len(positions))
	for j, position := range positions {
		if position == none {
			continue
		}
		n := sort.Search(len(ends), func(n int) bool { return positions[ends[n]] > position })
		if previous[j] = none; n > 0 {
			previous[j] = ends[n-1]
		}
		if n == len(ends) {
			ends = append(ends, j)
		}
		ends[n] = j
	}
	marked := make([]bool, len(positions))
	if len(ends) > 0 {
		for j := ends[len(ends)-1]; j != none; j = previous[j] {
			marked[j] = true
		}
	}
	return marked
}
