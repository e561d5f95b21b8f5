package notebook

import "slices"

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
		m.pairUnique((*cell).colabID)
	}
	m.pairUnique((*cell).content)
	m.pairByOutputs()
	m.pairRepeated()
	m.pairSimilar()
	m.pairByPlace()
	m.uncross()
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
