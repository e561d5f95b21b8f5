package merge

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
)

// modelFile has fields that merge apart. The zero value is an absent file.
type modelFile struct {
	path       string
	executable bool
	head, tail int
}

// model holds some files by identity. Their paths never clash, and no directory goes away.
type model [5]modelFile

func (m model) files(withIDs bool) files {
	all := files{"d/kept": "", "e/kept": ""}
	for i, f := range m {
		if f.path == "" {
			continue
		}
		value := fmt.Sprintf("head %d of %d\nmiddle of %d\ntail %d of %d\n", f.head, i, i, f.tail, i)
		if f.executable {
			value = "exec " + value
		}
		if withIDs {
			value = fmt.Sprint("#", i, " ", value)
		}
		all[f.path] = value
	}
	return all
}

func (m model) changed(t *rapid.T) model {
	for range rapid.IntRange(0, 5).Draw(t, "changes") {
		i := rapid.IntRange(0, len(m)-1).Draw(t, "file")
		switch f := &m[i]; rapid.SampledFrom([]string{"head", "tail", "move", "mode", "delete"}).Draw(t, "change") {
		case "head":
			f.head = rapid.IntRange(1, 2).Draw(t, "value")
		case "tail":
			f.tail = rapid.IntRange(1, 2).Draw(t, "value")
		case "move":
			f.path = fmt.Sprint(rapid.SampledFrom([]string{"d/", "e/", "e/new/"}).Draw(t, "directory"), i)
		case "mode":
			f.executable = !f.executable
		case "delete":
			f.path = ""
		}
	}
	return m
}

func field[T comparable](base, ours, theirs T, clean *bool) T {
	if ours != base && theirs != base && ours != theirs {
		*clean = false
	}
	if ours != base {
		return ours
	}
	return theirs
}

func TestMergeMatchesAModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var start, want model
		for i := range start {
			start[i].path = fmt.Sprint("f", i)
		}
		mine, other, wantConflicts := start.changed(t), start.changed(t), map[string]bool{}
		for i, b := range start {
			o, x, clean := mine[i], other[i], true
			switch {
			case o.path == "" && x.path == "":
			case o.path == "":
				clean = x == b
			case x.path == "":
				clean = o == b
			default:
				want[i] = modelFile{
					field(b.path, o.path, x.path, &clean), field(b.executable, o.executable, x.executable, &clean),
					field(b.head, o.head, x.head, &clean), field(b.tail, o.tail, x.tail, &clean),
				}
			}
			if !clean {
				want[i] = modelFile{}
				wantConflicts[b.path] = true
			}
		}
		r := newRepository(t)
		o := r.merge(r.fork(start.files(true), mine.files(true), other.files(true)), Options{})
		gotConflicts := map[string]bool{}
		for _, c := range o.Conflicts {
			gotConflicts[c.Base.Path] = true
			delete(o.files, c.Path)
		}
		expect.Equal(t, "files in conflict", gotConflicts, wantConflicts)
		expect.Equal(t, "other files", o.files, want.files(false))
	})
}

// drawTangle returns a tree over so few names, ids and contents that all kinds of clash occur.
func drawTangle(t *rapid.T, from files) files {
	drawn := from.With(nil)
	for _, path := range slices.Sorted(maps.Keys(from)) {
		if rapid.IntRange(0, 2).Draw(t, "drop") == 0 {
			delete(drawn, path)
		}
	}
	for range rapid.IntRange(0, 4).Draw(t, "additions") {
		path := rapid.StringMatching(`([abA]/){0,2}[abA]/?`).Draw(t, "path")
		value := rapid.StringMatching(`#[1-5] (link 1|symlink 1|(exec )?[12]\nx\n[12]\n|[34])`).Draw(t, "value")
		maps.DeleteFunc(drawn, func(other, held string) bool { return held[:2] == value[:2] || cannotCoexist(path, other) })
		drawn[path] = value
	}
	return drawn
}

func cannotCoexist(a, b string) bool {
	x, y := strings.Split(strings.TrimSuffix(a, "/"), "/"), strings.Split(strings.TrimSuffix(b, "/"), "/")
	for i := range min(len(x), len(y)) {
		if x[i] != y[i] {
			return strings.EqualFold(x[i], y[i])
		}
	}
	return true
}

func TestTangledMergesObeyTheLaws(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		start := drawTangle(t, drawTangle(t, nil))
		r := newRepository(t)
		sides := r.fork(start, drawTangle(t, start), drawTangle(t, start))
		for _, oneChange := range []Sides{{sides.Base, sides.Base, sides.Ours}, {sides.Base, sides.Ours, sides.Base}, {sides.Base, sides.Ours, sides.Ours}} {
			o := r.merge(oneChange, Options{})
			expect.Equal(t, "conflicts of one change", o.Conflicts, nil)
			expect.Equal(t, "tree of one change", entries(treetest.Nodes(t, o.merged)), entries(treetest.Nodes(t, sides.Ours)))
		}
		o, swapped := r.merge(sides, Options{}), r.merge(Sides{sides.Base, sides.Theirs, sides.Ours}, Options{})
		if expect.Equal(t, "clean both ways", len(o.Conflicts) == 0, len(swapped.Conflicts) == 0); len(o.Conflicts) == 0 {
			expect.Equal(t, "the swapped merge", swapped.files, o.files)
		}
		crossed := Sides{Ours: r.commit(drawTangle(t, start), sides.Ours, sides.Theirs), Theirs: r.commit(drawTangle(t, start), sides.Theirs, sides.Ours)}
		r.merge(crossed, Options{})
	})
}
