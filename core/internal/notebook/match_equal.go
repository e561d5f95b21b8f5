package notebook

import (
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
)

// pairByOutputs tells equal cells apart where one of them came or went, so that their order cannot.
func (m *matcher) pairByOutputs() {
	surplus := map[string]int{}
	for _, c := range m.old {
		surplus[c.content()]++
	}
	for _, c := range m.new {
		surplus[c.content()]--
	}
	m.pairUnique(func(c *cell) string {
		if surplus[c.content()] == 0 || c.fields["outputs"].isEmpty() {
			return ""
		}
		return c.content() + digest(string(c.fields["outputs"]))
	})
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

// uncross keeps equal neighbours without ids in order, since nothing shows that they changed places.
func (m *matcher) uncross() {
	for start, end := 0, 0; start < len(m.old); start = end {
		var paired, partners []int
		for first := m.old[start]; end < len(m.old) && m.old[end].kind == first.kind && m.old[end].source == first.source; end++ {
			if m.fate[end] != none && m.old[end].id == "" && m.old[end].colabID() == "" {
				paired, partners = append(paired, end), append(partners, m.fate[end])
			}
		}
		slices.Sort(partners)
		for k, i := range paired {
			m.pair(i, partners[k])
		}
	}
}
