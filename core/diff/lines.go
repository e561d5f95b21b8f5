package diff

import (
	"bytes"
	"slices"
	"sort"
)

// Algorithm is a way to choose the lines that two texts share.
type Algorithm uint8

// The algorithms.
const (
	// Myers changes as few lines as possible.
	Myers Algorithm = iota
	// Histogram holds on to rare lines, so it does not align unrelated code on its braces.
	Histogram
)

// Whitespace says which differences in white space do not count. All but the
// first ignore the way that a line ends, and whether the last one does.
type Whitespace uint8

// The ways to treat white space.
const (
	KeepSpace Whitespace = iota
	IgnoreSpaceAtEOL
	// IgnoreSpaceChange also takes any run of white space for any other.
	IgnoreSpaceChange
	IgnoreAllSpace
)

// LineOptions adjust Lines.
type LineOptions struct {
	Algorithm  Algorithm
	Whitespace Whitespace
}

// Range is the lines from Start up to End, counted from 0.
type Range struct{ Start, End int }

// Len returns the number of lines.
func (r Range) Len() int { return r.End - r.Start }

// Edit replaces some old lines by some new ones. One of the ranges may be empty.
type Edit struct{ Old, New Range }

// Patch is the difference between two texts.
type Patch struct {
	// Old and New are the lines, each with its line feed, in the texts' own memory.
	Old, New [][]byte
	// Edits are in order, with at least one line between any two.
	Edits []Edit
}

// Lines compares two texts. Its time grows in proportion to their length at worst.
func Lines(before, after []byte, options LineOptions) *Patch {
	p := &Patch{Old: splitLines(before), New: splitLines(after)}
	symbols := newAlphabet(options.Whitespace)
	a := align(symbols.encode(p.Old), symbols.encode(p.New), options.Algorithm)
	a.slide(byLayout(p.Old), byLayout(p.New))
	p.Edits = a.edits()
	return p
}

// Origin returns the old line that a new line continues, unless an edit brought it.
func (p *Patch) Origin(line int) (old int, ok bool) {
	i := sort.Search(len(p.Edits), func(i int) bool { return p.Edits[i].New.Start > line })
	if i == 0 {
		return line, true
	}
	if last := p.Edits[i-1]; line >= last.New.End {
		return last.Old.End + line - last.New.End, true
	}
	return 0, false
}

func splitLines(text []byte) [][]byte {
	return slices.AppendSeq(make([][]byte, 0, bytes.Count(text, []byte{'\n'})+1), bytes.Lines(text))
}

// symbol stands for all lines that count as equal.
type symbol = int32

type alphabet struct {
	whitespace Whitespace
	symbols    map[string]symbol
	buffer     []byte
}

func newAlphabet(whitespace Whitespace) *alphabet {
	return &alphabet{whitespace: whitespace, symbols: map[string]symbol{}}
}

func (a *alphabet) encode(lines [][]byte) []symbol {
	encoded := make([]symbol, len(lines))
	for i, line := range lines {
		line = a.normalize(line)
		s, known := a.symbols[string(line)]
		if !known {
			s = symbol(len(a.symbols))
			a.symbols[string(line)] = s
		}
		encoded[i] = s
	}
	return encoded
}

const spaces = " \t\r\n\v\f"

func isSpace(b byte) bool { return b == ' ' || '\t' <= b && b <= '\r' }

// normalize returns the bytes of a line that count. They last until the next call.
func (a *alphabet) normalize(line []byte) []byte {
	if a.whitespace == KeepSpace {
		return line
	}
	if line = bytes.TrimRight(line, spaces); a.whitespace == IgnoreSpaceAtEOL {
		return line
	}
	a.buffer = a.buffer[:0]
	for i, b := range line {
		if !isSpace(b) {
			a.buffer = append(a.buffer, b)
		} else if a.whitespace == IgnoreSpaceChange && !isSpace(line[i+1]) {
			a.buffer = append(a.buffer, ' ')
		}
	}
	return a.buffer
}
