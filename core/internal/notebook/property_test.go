package notebook

import (
	"bytes"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func replaced(pairs ...string) func(object) []byte {
	return func(n object) []byte { return []byte(strings.NewReplacer(pairs...).Replace(string(save(n)))) }
}

var lineBreak = regexp.MustCompile(`\n *`)

// writers are the ways in which programs save notebooks.
var writers = map[string]func(object) []byte{
	"Jupyter":          save,
	"two spaces":       func(n object) []byte { return saveIndented(n, "  ") },
	"tabs":             func(n object) []byte { return saveIndented(n, "\t") },
	"compact":          func(n object) []byte { return saveIndented(n, "") },
	"one spaced line":  func(n object) []byte { return lineBreak.ReplaceAll(replaced(",\n", ", \n")(n), nil) },
	"CRLF":             replaced("\n", "\r\n"),
	"escaped":          replaced("é", `\u00e9`, "😀", `\ud83d\ude00`),
	"byte-order mark":  func(n object) []byte { return append([]byte("\uFEFF"), save(n)...) },
	"no final newline": func(n object) []byte { return bytes.TrimSpace(save(n)) },
	"sources as strings": func(n object) []byte {
		var cells []object
		for _, c := range n["cells"].([]object) {
			cells = append(cells, with(c, "source", strings.Join(c["source"].([]string), "")))
		}
		return save(with(n, "cells", cells))
	},
}

func TestAMergeKeepsTheStyleOfTheFile(t *testing.T) {
	b := book(code("a", "1/é/3"), code("b", "x"))
	o := book(code("a", "😀/é/3", object{"metadata": object{"k": 1}}), code("b", "x"))
	th := book(code("b", "x"), code("a", "1/é/\"é\"\t", object{"metadata": object{"é": []int{2}}}), code("c", "é"))
	want := book(code("b", "x"), code("a", "😀/é/\"é\"\t", object{"metadata": object{"k": 1, "é": []int{2}}}), code("c", "é"))
	for name, write := range writers {
		content, _ := merged(t, write(b), write(o), write(th))
		expect.Equal(t, name, string(content), string(write(want)))
		content, _ = merged(t, save(b), save(o), write(th))
		expect.Equal(t, name+", brought by them", string(content), string(write(want)))
		if name != "sources as strings" { // Their new cell would keep its list.
			content, _ = merged(t, save(b), write(o), save(th))
			expect.Equal(t, name+", brought by us", string(content), string(write(want)))
		}
	}
}

func TestAMergeKeepsOddSpellings(t *testing.T) {
	const file = `{"nbformat": 4, "nbformat_minor": 0, "metadata": {"z": NaN, "a": 1.50e+3, "big": 123456789012345678901234567890},
"cells": [
	{"source": ["%s\n", "\u003c\/\ud83d\n", "%s"], "cell_type": "raw", "metadata": { }}
]}`
	content, _ := merged(t, fmt.Appendf(nil, file, "1", "2"), fmt.Appendf(nil, file, "X", "2"), fmt.Appendf(nil, file, "1", "Y"))
	expect.Equal(t, "notebook", string(content), fmt.Sprintf(file, "X", "Y"))
}

// edit changes some cells at random, and returns the lines that it wrote and left.
func edit(t *rapid.T, side string, cells []object, withIDs bool) (edited []object, written []string) {
	cells = slices.Clone(cells)
	for step := range rapid.IntRange(0, 4).Draw(t, "edits") {
		line, at := fmt.Sprint(side, step), rapid.IntRange(0, len(cells)).Draw(t, "at")
		if at == len(cells) {
			cells = slices.Insert(cells, rapid.IntRange(0, at).Draw(t, "to"), code(idIf(withIDs, fmt.Sprint("new", step, "_")), line))
			continue
		}
		c := maps.Clone(cells[at])
		switch cells[at] = c; rapid.IntRange(0, 5).Draw(t, "kind") {
		case 0:
			cells = slices.Delete(cells, at, at+1)
		case 1:
			cells = slices.Insert(slices.Delete(cells, at, at+1), rapid.IntRange(0, len(cells)-1).Draw(t, "to"), c)
		case 2:
			lines := c["source"].([]string)
			c["source"] = slices.Insert(slices.Clone(lines), rapid.IntRange(0, max(len(lines)-1, 0)).Draw(t, "line"), line+"\n")
		case 3:
			c["metadata"] = object{rapid.SampledFrom([]string{"a", "b"}).Draw(t, "key"): line}
		case 4:
			cells[at] = markdown("", "", c, attached(rapid.SampledFrom([]string{"a", "b"}).Draw(t, "name"), line))
		case 5:
			delete(c, "attachments")
			cells[at] = code("", "", c, ran(step, line), object{"cell_type": codeKind})
		}
	}
	for _, c := range cells {
		for _, line := range c["source"].([]string) {
			if strings.HasPrefix(line, side) {
				written = append(written, strings.TrimSpace(line))
			}
		}
	}
	return cells, written
}

func idIf(wanted bool, id string) string {
	if wanted {
		return id
	}
	return ""
}

// drawCells gives cells that are often alike or equal.
func drawCells(t *rapid.T, withIDs bool) (cells []object) {
	for i, source := range rapid.SliceOfN(rapid.StringMatching(`([a-d](/[a-d]){0,3})?`), 1, 7).Draw(t, "sources") {
		cells = append(cells, code(idIf(withIDs, fmt.Sprint(i, "_")), source))
	}
	return cells
}

func TestMergeLaws(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		withIDs := rapid.Bool().Draw(t, "ids")
		cells := drawCells(t, withIDs)
		write := func(edited []object) []byte { return save(with(book(cells...), "cells", edited)) }
		ourCells, ourLines := edit(t, "ours", cells, withIDs)
		theirCells, theirLines := edit(t, "theirs", cells, withIDs)
		b, o, th := write(cells), write(ourCells), write(theirCells)
		for _, sides := range [][2][]byte{{b, o}, {o, b}, {o, o}} {
			content, _ := merged(t, b, sides[0], sides[1])
			expect.Equal(t, "a merge of one change", string(content), string(o))
		}
		content, conflicts := merged(t, b, o, th)
		var all []string
		for _, c := range expect.Value(parse(content))(t).cells {
			if c.kind != "raw" {
				all = append(all, strings.Split(c.source, "\n")...)
			}
		}
		for _, line := range slices.Concat(ourLines, theirLines) {
			expect.Equal(t, "the merge has "+line, slices.Contains(all, line), true)
		}
		_, swapped := merged(t, b, th, o)
		expect.Equal(t, "clean both ways", swapped == 0, conflicts == 0)
	})
}

func TestRunningNeverConflicts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		withIDs := rapid.Bool().Draw(t, "ids")
		cells := drawCells(t, withIDs)
		write := func(edited []object) []byte { return save(with(book(cells...), "cells", edited)) }
		var run []object
		for i, c := range cells {
			run = append(run, code("", "", c, ran(100+i, "again"), object{"metadata": object{"execution": object{"end": i}}}))
		}
		edited, _ := edit(t, "ours", cells, withIDs)
		for _, sides := range [][2][]object{{edited, run}, {run, edited}} {
			content, conflicts := merged(t, write(cells), write(sides[0]), write(sides[1]))
			expect.Equal(t, "conflicts", conflicts, 0)
			for _, part := range expect.Value(Driver{}.Compare(write(edited), content, diff.LineOptions{}))(t).Parts {
				expect.Equal(t, "the cell is as edited", part.Old == part.New && len(part.Lines.Edits) == 0, true)
			}
		}
	})
}

// manyCells returns a notebook without ids, in which no two cells are equal and all are alike.
func manyCells(count int, first, last string, position func(int) int) []byte {
	cells := make([]object, count)
	for i := range cells {
		cells[position(i)] = code("", fmt.Sprintf("%s/data_%d = load(%d)/plot(data_%d)/%s", first, i, i, i, last))
	}
	return save(book(cells...))
}

func mergeOfMany(count int) (b, o, t, want []byte) {
	inPlace, scattered := func(i int) int { return i }, func(i int) int { return i * 7919 % count }
	return manyCells(count, "a", "b", inPlace), manyCells(count, "X", "b", scattered), manyCells(count, "a", "Y", inPlace), manyCells(count, "X", "Y", scattered)
}

func TestThousandsOfCellsAreFollowed(t *testing.T) {
	b, o, th, want := mergeOfMany(2000)
	content, _ := merged(t, b, o, th)
	expect.Bytes(t, "notebook", content, want)
}

func BenchmarkMerge(b *testing.B) {
	for _, count := range []int{1000, 10_000, maxCells} {
		original, o, t, _ := mergeOfMany(count)
		b.Run(fmt.Sprint(count, " cells"), func(b *testing.B) {
			for b.Loop() {
				_, _, err := Driver{}.Merge(original, o, t, diff.MergeOptions{})
				expect.OK(b, err)
			}
		})
	}
}
