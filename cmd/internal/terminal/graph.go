package terminal

import (
	"bytes"
	"slices"
	"strings"
)

// Graph draws the lines between nodes that are listed children first. Each lane waits for one node.
type Graph[N comparable] struct{ lanes []N }

// Gap returns a row in which the lanes only go on. That of a nil graph is empty.
func (g *Graph[N]) Gap() string {
	if g == nil {
		return ""
	}
	return strings.TrimRight(string(straight(len(g.lanes))), " ")
}

// Draw returns the lines that describe a node, with the graph beside and below them.
func (g *Graph[N]) Draw(node N, parents []N, lines []Text) (drawn []Text) {
	if !slices.Contains(g.lanes, node) {
		g.lanes = append(g.lanes, node)
	}
	at, width := slices.Index(g.lanes, node), 2*len(g.lanes)
	rows := [][]byte{straight(len(g.lanes))}
	rows[0][2*at] = '*'
	rows = append(rows, g.fork(at, parents)...)
	rows = append(rows, g.join()...)
	for _, row := range rows {
		width = max(width, len(bytes.TrimRight(row, " "))+1)
	}
	if len(lines) > len(rows) {
		width = max(width, 2*len(g.lanes))
	} else if len(lines) == 1 {
		width = len(rows[0])
	}
	for i := range max(len(rows), len(lines)) {
		row := g.Gap()
		if i < len(rows) {
			row = strings.TrimRight(string(rows[i]), " ")
		}
		if i < len(lines) && lines[i].String() != "" {
			drawn = append(drawn, Plain.Sprintf("%s%s%s", row, strings.Repeat(" ", width-len(row)), lines[i]))
		} else {
			drawn = append(drawn, Plain.Sprint(row))
		}
	}
	return drawn
}

func straight(lanes int) []byte { return bytes.Repeat([]byte("| "), lanes) }

// bend returns a row in which the lanes from one on lean to a side.
func (g *Graph[N]) bend(from int, mark byte, side int) []byte {
	row := straight(len(g.lanes))
	for lane := from; lane < len(g.lanes); lane++ {
		row[2*lane], row[2*lane+side] = ' ', mark
	}
	return row
}

// fork gives a node's lane to its parents.
func (g *Graph[N]) fork(at int, parents []N) (rows [][]byte) {
	if len(parents) == 0 {
		if at < len(g.lanes)-1 {
			rows = append(rows, g.bend(at+1, '/', -1))
			rows[0][2*at] = ' '
		}
		g.lanes = slices.Delete(g.lanes, at, at+1)
		return rows
	}
	g.lanes[at] = parents[0]
	for i, parent := range parents[1:] {
		row := g.bend(at+i+1, '\\', 1)
		row[2*(at+i)+1] = '\\'
		rows, g.lanes = append(rows, row), slices.Insert(g.lanes, at+i+1, parent)
	}
	return rows
}

// join leads each lane into the one to its left that waits for the same node.
func (g *Graph[N]) join() (rows [][]byte) {
	for from := 1; from < len(g.lanes); from++ {
		into := slices.Index(g.lanes, g.lanes[from])
		if into == from {
			continue
		}
		row := g.bend(from, '/', -1)
		for crossed := into + 1; crossed < from-1; crossed++ {
			row[2*crossed+1] = '_'
		}
		if rows, g.lanes = append(rows, row), slices.Delete(g.lanes, from, from+1); into < from-1 {
			row = straight(len(g.lanes))
			row[2*into+1] = '/'
			rows = append(rows, row)
		}
		from--
	}
	return rows
}
