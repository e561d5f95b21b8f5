package notebook

import (
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func TestOrderOfCells(t *testing.T) {
	for name, c := range map[string]struct{ base, ours, theirs, want string }{
		"moved and edited":             {"a b c d", "b c d a", "a1 b c d", "b c d a1"},
		"both moved and edited":        {"a b c d e", "b1 c d e a", "e2 a b c d", "e2 b1 c d a"},
		"the same move":                {"a b c d", "b c d a", "b c d x a1", "b c d x a1"},
		"different moves":              {"a b c d e", "b c d a e", "b c d e a", "b c d a e !"},
		"added at one place":           {"a b", "a x b", "a y b", "a x y b"},
		"the same addition":            {"a b", "a x y b", "a x z b", "a x y z b"},
		"added and then changed":       {"a", "a x1", "a x2", "a !"},
		"added inside a moved block":   {"a b c d e", "c d e a b", "a x b c d e", "c d e a x b"},
		"added after a cell that left": {"a b c", "c a b", "a b c x", "c a b x"},
		"added after a deleted cell":   {"a b c", "a c", "a b x c", "a x c"},
		"deleted and moved":            {"a b c d", "b c d", "b c d a", "b c d"},
		"deleted and edited":           {"a b c", "a c", "a b1 c", "a ! c"},
		"edited and deleted":           {"a b c", "a b1 c", "a c", "a ! c"},
		"deleted by both":              {"a b c", "a c", "c", "c"},
		"one line":                     {"a b", "a1 b", "a2 b", "! b"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, withIDs := range []bool{true, false} {
				content, _ := merged(t, spell(c.base, withIDs), spell(c.ours, withIDs), spell(c.theirs, withIDs))
				expect.Equal(t, "cells", words(t, content), c.want)
			}
		})
	}
}

func TestCleanMerges(t *testing.T) {
	meta := func(name string, v any) object { return object{"metadata": object{name: v}} }
	one := func(source string, more ...object) object { return book(code("a", source, more...)) }
	described := func(metadata object) object { return with(one("x"), "metadata", metadata) }
	for name, c := range map[string]struct{ base, ours, theirs, want object }{
		"neighbouring lines":   {one("1/2"), one("X/2"), one("1/Y"), one("X/Y")},
		"a line after the end": {one("1"), one("X"), one("1/2"), one("X/2")},
		"both ran":             {one("x"), one("x", ran(1, "ours")), one("x", ran(2, "theirs")), one("x", ran(1, "ours"))},
		"outputs go with their source": {
			one("x"), one("x", ran(1, "old"), meta("execution", "noon")), one("y", ran(2, "new"), meta("execution", "night")), one("y", ran(2, "new"), meta("execution", "night")),
		},
		"new outputs beat a new count": {one("x", ran(1, "a")), one("x", ran(2, "a")), one("x", ran(3, "b")), one("x", ran(3, "b"))},
		"ran and edited":               {one("x"), one("y"), one("x", ran(1, "a")), one("y")},
		"ran and deleted":              {one("x"), one("x", ran(1, "a"), meta("collapsed", true)), book(), book()},
		"ran and made Markdown":        {one("x"), one("x", ran(1, "a")), book(markdown("a", "x")), book(markdown("a", "x"))},
		"edited and made code":         {book(markdown("a", "x", attached())), book(markdown("a", "y", attached())), one("x"), one("y")},
		"tags": {
			one("x", meta("tags", []string{"a", "b"})), one("x", meta("tags", []string{"b", "c"})), one("x", meta("tags", []string{"a", "b", "d", "c"})),
			one("x", meta("tags", []string{"b", "c", "d"})),
		},
		"attachments": {
			book(markdown("a", "x", attached("old", "AA"))), book(markdown("a", "x")), book(markdown("a", "x", attached("old", "AA", "new", "BB"))),
			book(markdown("a", "x", attached("new", "BB"))),
		},
		"unknown keys": {one("x"), with(one("x", object{"b": 1}), "z", 2), with(one("x", object{"k": 3}), "a", 4), with(with(one("x", object{"b": 1, "k": 3}), "z", 2), "a", 4)},
		"nested metadata": {
			described(object{"toc": object{"a": 1, "b": 1}}), described(object{"toc": object{"a": 2, "b": 1}}), described(object{"toc": object{"a": 1, "c": 3}}),
			described(object{"toc": object{"a": 2, "c": 3}}),
		},
		"other versions of Python": {
			described(object{}), described(object{"language_info": object{"version": "3.9"}}), described(object{"language_info": object{"version": "3.12"}}),
			described(object{"language_info": object{"version": "3.9"}}),
		},
		"rewritten under its id": {
			book(code("a", "1"), code("b", "2"), code("c", "3")), book(code("b", "2"), code("c", "3"), code("a", "new")), book(code("a", "1", ran(1, "r")), code("c", "3")),
			book(code("c", "3"), code("a", "new")),
		},
		"a copy is a new cell": {one("1/2"), book(code("b", "1/2"), code("a", "X/2")), one("1/Y"), book(code("b", "1/2"), code("a", "X/Y"))},
		"new ids on each save": {book(code("a", "1/2")), book(code("b", "X/2")), book(code("c", "1/Y")), book(code("b", "X/Y"))},
		"ids by position": {
			book(code("0", "p"), code("1", "q")), book(code("0", "new"), code("1", "p"), code("2", "q")), book(code("0", "p"), code("1", "q/r")),
			book(code("0", "new"), code("1", "p"), code("2", "q/r")),
		},
		"Colab's ids": {
			book(code("", "1", meta("id", "k")), code("", "2"), code("", "3")), book(code("", "2"), code("", "3"), code("", "new", meta("id", "k"))),
			book(code("", "1/more", meta("id", "k")), code("", "2"), code("", "3")), book(code("", "2"), code("", "3"), code("", "new/more", meta("id", "k"))),
		},
		"equal cells": {
			book(code("", "show()"), code("", "x"), code("", "show()")), book(code("", "show()"), code("", "x"), code("", "show(2)")),
			book(code("", "show(1)"), code("", "x"), code("", "show()")), book(code("", "show(1)"), code("", "x"), code("", "show(2)")),
		},
		"equal cells with different outputs": {
			book(code("", "roll()", ran(1, "a")), code("", "roll()", ran(2, "b"))), book(code("", "roll()", ran(2, "b"))),
			book(code("", "roll()", ran(1, "a")), code("", "roll(2)", ran(2, "b"))), book(code("", "roll(2)", ran(2, "b"))),
		},
		"a stock line after different cells": {
			book(code("", "x")), book(code("", "x"), code("", "a"), code("", "show()")), book(code("", "x"), code("", "b"), code("", "show()")),
			book(code("", "x"), code("", "a"), code("", "show()"), code("", "b"), code("", "show()")),
		},
		"back to a version without ids": {one("x"), book(code("", "x")), book(code("a", "x"), code("b", "y")), book(code("", "x"), code("", "y"))},
	} {
		t.Run(name, func(t *testing.T) {
			content, _ := merged(t, save(c.base), save(c.ours), save(c.theirs))
			expect.Equal(t, "notebook", string(content), string(save(c.want)))
		})
	}
}

func TestEqualNeighboursKeepTheirOrder(t *testing.T) {
	cells := func(sources ...string) (all []*cell) {
		for _, source := range sources {
			all = append(all, &cell{kind: codeKind, source: source})
		}
		return all
	}
	m := &matcher{old: cells("x", "x"), origin: []int{1, 0}, fate: []int{1, 0}}
	m.uncross()
	expect.Equal(t, "origins", m.origin, []int{0, 1})
}

func TestIDsStayUnique(t *testing.T) {
	for name, c := range map[string]struct {
		base, ours, theirs object
		sources            string
		keeper             int
	}{
		"one id for two new cells": {book(code("a", "1")), book(code("a", "1"), code("k", "ours")), book(code("k", "theirs"), code("a", "1")), "theirs 1 ours", 2},
		"ids arrive":               {book(code("", "1")), book(code("k", "1")), book(code("", "1"), code("", "2")), "1 2", 0},
		"duplicates":               {book(code("k", "1"), code("k", "2")), book(code("k", "X"), code("k", "2")), book(code("k", "1"), code("k", "Y")), "X Y", 0},
	} {
		content, _ := merged(t, save(c.base), save(c.ours), save(c.theirs))
		cells := expect.Value(parse(content))(t).cells
		var sources []string
		for _, c := range cells {
			sources = append(sources, c.source)
		}
		expect.Equal(t, name, strings.Join(sources, " "), c.sources)
		expect.Equal(t, name, cells[c.keeper].id, "k")
	}
}

func TestConflictsAreShownInCells(t *testing.T) {
	const note = "Both sides changed these values of the %s, which now has ours.\nSettle that, and delete this cell.\n"
	ofCell, ofNotebook := strings.Replace(note, "%s", "next cell", 1), strings.Replace(note, "%s", "notebook", 1)
	kernel := func(name string) []byte {
		return save(with(book(), "metadata", object{"kernelspec": object{"name": name, "display_name": name}}))
	}
	one := func(c object) []byte { return save(book(c)) }
	for name, c := range map[string]struct {
		base, ours, theirs []byte
		want               string
	}{
		"a line":  {one(code("a", "1/2")), one(code("a", "1/X")), one(code("a", "1/Y")), "1\n<<<<<<< ours\nX\n||||||| original\n2\n=======\nY\n>>>>>>> theirs"},
		"deleted": {one(code("a", "1")), save(book()), one(code("a", "2")), "<<<<<<< ours (deleted this cell)\n||||||| original\n1\n=======\n2\n>>>>>>> theirs"},
		"tagged and deleted": {
			one(code("a", "1")), one(code("a", "1", object{"metadata": object{"tags": []string{"t"}}})), save(book()),
			"<<<<<<< ours\n1\n||||||| original\n1\n=======\n>>>>>>> theirs (deleted this cell)",
		},
		"no base": {nil, save(book(code("a", "1"), code("b", "2"))), one(code("b", "2", ran(1, "r"))), "<<<<<<< ours\n1\n||||||| original\n=======\n>>>>>>> theirs (has no such cell)"},
		"kernel": {
			kernel("a"), kernel("b"), kernel("c"),
			ofNotebook + "<<<<<<< ours\nmetadata.kernelspec.name: \"b\"\n||||||| original\nmetadata.kernelspec.name: \"a\"\n=======\nmetadata.kernelspec.name: \"c\"\n>>>>>>> theirs",
		},
		"attachment": {
			one(markdown("a", "x")), one(markdown("a", "x", attached("i", "AA"))), one(markdown("a", "x", attached("i", "BBBB"))),
			ofCell + "<<<<<<< ours\nattachment i: image/png " + digest("AA") + "\n||||||| original\n=======\nattachment i: image/png " + digest("BBBB") + "\n>>>>>>> theirs",
		},
		"attached and made code": {
			one(markdown("a", "x")), one(code("a", "x")), one(markdown("a", "x", attached("i", "AA"))),
			ofCell + "<<<<<<< ours\ncell_type: \"code\"\n||||||| original\ncell_type: \"markdown\"\n=======\ncell_type: \"markdown\"\n" +
				`attachments: {"i": {"image/png": "AA"}}` + "\n>>>>>>> theirs",
		},
	} {
		content, conflicts := merged(t, c.base, c.ours, c.theirs)
		expect.Equal(t, name, conflicts, 1)
		expect.Equal(t, name, expect.Value(parse(content))(t).cells[0].source, c.want)
	}
}

func TestMarkersAreFoundWhereverTheyAreLeft(t *testing.T) {
	marked := save(book(code("a", "1/<<<<<<< ours/2")))
	for name, c := range map[string]struct {
		content []byte
		want    bool
	}{
		"in one string":   {save(book(code("a", "", object{"source": "1\n>>>>>>> theirs\n"}))), true},
		"escaped":         {[]byte(strings.ReplaceAll(string(marked), "<", `\u003c`)), true},
		"in broken JSON":  {marked[:len(marked)-5], true},
		"of a text merge": {[]byte("{\n<<<<<<< ours\n"), true},
		"in an output":    {save(book(code("a", "x", ran(1, "<<<<<<< ours\n")))), false},
	} {
		expect.Equal(t, name, Driver{}.HasMarkers(c.content), c.want)
	}
}
