package merge

import (
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

type conflicts = map[string][]Kind

type mergeCase struct {
	base, ours, theirs, want files
	conflicts                conflicts
}

// run also merges a clean case the other way round.
func run(t *testing.T, options Options, cases map[string]mergeCase) {
	t.Helper()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			r := newRepository(t)
			o := r.merge(r.fork(c.base, c.ours, c.theirs), options)
			expect.Equal(t, "files", o.files, c.want)
			expect.Equal(t, "conflicts", o.conflicts(), c.conflicts)
			swapped := r.merge(r.fork(c.base, c.theirs, c.ours), options)
			if expect.Equal(t, "conflicts when swapped", len(swapped.Conflicts), len(o.Conflicts)); len(c.conflicts) == 0 {
				expect.Equal(t, "files when swapped", swapped.files, c.want)
			}
		})
	}
}

var original, headEdited, tailEdited, bothEdited = text("abcdef"), text("Xbcdef"), text("abcdeY"), text("XbcdeY")

func TestOnePath(t *testing.T) {
	cases := map[string]mergeCase{}
	for name, c := range map[string]struct {
		base, ours, theirs, want string // empty if absent
		conflict                 Kind
	}{
		"one edit":              {"1", "1", "2", "2", 0},
		"the same edit":         {"1", "2", "2", "2", 0},
		"edits apart":           {original, headEdited, tailEdited, bothEdited, 0},
		"edits together":        {text("abc"), text("aXc"), text("aYc"), marked("a<X=Y>c"), BothModified},
		"mode and content":      {"1", "exec 1", "2", "exec 2", 0},
		"mode and both edits":   {"exec " + original, headEdited, "exec " + tailEdited, bothEdited, 0},
		"mode and a same edit":  {"1", "exec 2", "2", "exec 2", 0},
		"binary":                {"\x00" + original, "\x00" + headEdited, "\x00" + tailEdited, "\x00" + headEdited, BothModified},
		"binary and mode":       {"\x001", "exec \x001", "\x002", "exec \x002", 0},
		"one deletion":          {"1", "1", "", "", 0},
		"two deletions":         {"1", "", "", "", 0},
		"we delete an edit":     {"1", "", "2", "2", ModifiedAndDeleted},
		"they delete a chmod":   {"1", "exec 1", "", "exec 1", ModifiedAndDeleted},
		"new id and deletion":   {"1", "#new 1", "", "", 0},
		"new id and edit":       {"1", "#new 1", "2", "2", 0},
		"new id and edits":      {original, "#new " + headEdited, tailEdited, bothEdited, 0},
		"equal additions":       {"", "#a 1", "#b 1", "1", 0},
		"different additions":   {"", "#a " + text("aX"), "#b " + text("aY"), marked("a<X=Y>"), BothAdded},
		"additions of modes":    {"", "1", "exec 1", "1", BothAdded},
		"binary additions":      {"", "\x001", "\x002", "\x001", BothAdded},
		"additions of kinds":    {"", "1", "symlink 1", "1", KindsDiffer},
		"new kind":              {"1", "1", "symlink 1", "symlink 1", 0},
		"new kind and edit":     {"1", "2", "symlink 1", "2", KindsDiffer},
		"new kind on each side": {"symlink " + original, headEdited, tailEdited, marked("<X=a>bcde<f=Y>"), BothModified},
		"symlinks":              {"symlink " + original, "symlink " + headEdited, "symlink " + tailEdited, "symlink " + headEdited, BothModified},
		"submodules":            {"submodule 1", "submodule 2", "submodule 3", "submodule 2", BothModified},
		"one link moved on":     {"link 1", "link 1", "link 2", "link 2", 0},
		"two links moved on":    {"link 1", "link 2", "link 3", "link 2", BothModified},
		"link for a file":       {"1", "1", "link 2", "link 2", 0},
	} {
		at := func(value string) files {
			if value == "" {
				return nil
			}
			return files{"f": value}
		}
		full := mergeCase{at(c.base), at(c.ours), at(c.theirs), at(c.want), nil}
		if c.conflict != 0 {
			full.conflicts = conflicts{"f": {c.conflict}}
		}
		cases[name] = full
	}
	run(t, Options{}, cases)
}

func TestMoves(t *testing.T) {
	a := files{"a": original}
	run(t, Options{}, map[string]mergeCase{
		"by id":             {a, files{"b": "#a " + text("Xbc123456789")}, files{"a": tailEdited}, files{"b": marked("Xbc<123456789=deY>")}, conflicts{"b": {BothModified}}},
		"by content":        {a, files{"b": original}, files{"a": "2"}, files{"b": "2"}, nil},
		"by similarity":     {a, files{"d/b": headEdited}, files{"a": tailEdited}, files{"d/b": bothEdited}, nil},
		"too different":     {a, files{"b": "new"}, files{"a": tailEdited}, files{"a": tailEdited, "b": "new"}, conflicts{"a": {ModifiedAndDeleted}}},
		"the same move":     {a, files{"b": headEdited}, files{"b": "#a " + tailEdited}, files{"b": bothEdited}, nil},
		"the same rewrite":  {a, files{"b": "#a new"}, files{"b": "new"}, files{"b": "new"}, nil},
		"different moves":   {a, files{"b": headEdited}, files{"c": tailEdited}, files{"b": bothEdited}, conflicts{"b": {BothMoved}}},
		"and a deletion":    {a, nil, files{"b": original}, files{"b": original}, conflicts{"b": {MovedAndDeleted}}},
		"and a replacement": {a, files{"a": "#new 1", "b": "#a " + original}, files{"a": tailEdited}, files{"a": "1", "b": tailEdited}, nil},
		"and a copy back": {
			a, files{"a": "#new " + headEdited, "b": "#a " + original}, files{"a": tailEdited}, files{"a": bothEdited, "b": original}, nil,
		},
		"swap": {
			files{"a": "1", "b": "2"}, files{"a": "#b 2", "b": "#a 1"}, files{"a": "3", "b": "2"}, files{"a": "2", "b": "3"}, nil,
		},
		"onto an addition": {
			a, files{"b": original}, files{"a": tailEdited, "b": "new"},
			files{"b": tailEdited, "b~from-theirs": "new"}, conflicts{"b~from-theirs": {PathTaken}},
		},
		"onto an equal addition": {a, files{"b": "#a " + original}, files{"a": original, "b": original}, files{"b": original}, nil},
		"two onto one": {
			files{"a": "1", "b": "2"}, files{"c": "1", "b": "3"}, files{"a": "4", "c": "2"},
			files{"c": "4", "c~from-theirs": "3"}, conflicts{"c~from-theirs": {PathTaken}},
		},
		"over an edited file": {
			files{"a": "1", "b": "2"}, files{"a": "1", "b": "3"}, files{"b": "#a 1"},
			files{"b": "3", "b~from-theirs": "1"}, conflicts{"b": {ModifiedAndDeleted}, "b~from-theirs": {PathTaken}},
		},
		"one id in two places": {nil, files{"a": "#x 1"}, files{"b": "#x 2"}, files{"a": "1", "b": "2"}, nil},
	})
}

func TestDirectories(t *testing.T) {
	old := files{"old/a": "1", "old/b": "2"}
	moved := files{"new/a": "1", "new/b": "2"}
	long := strings.Repeat("é", 500)
	run(t, Options{}, map[string]mergeCase{
		"added twice":        {nil, files{"d/a": "1"}, files{"d/b": "2"}, files{"d/a": "1", "d/b": "2"}, nil},
		"added empty":        {nil, files{"a": "1"}, files{"d/e/": ""}, files{"a": "1", "d/e/": ""}, nil},
		"deleted empty":      {files{"d/": ""}, files{"d/": "", "a": "1"}, nil, files{"a": "1"}, nil},
		"emptied by one":     {old, old, files{"old/": ""}, files{"old/": ""}, nil},
		"emptied between":    {old, files{"old/a": "1"}, files{"old/b": "2"}, nil, nil},
		"emptied or deleted": {old, files{"old/": ""}, nil, nil, nil},
		"deleted and filled": {old, nil, old.With(files{"old/c": "3"}), files{"old/c": "3"}, nil},
		"moved and edited":   {old, moved, old.With(files{"old/a": "3"}), moved.With(files{"new/a": "3"}), nil},
		"moved and filled": {
			old, moved, old.With(files{"old/c": "3", "old/sub/d": "4"}), moved.With(files{"new/c": "3", "new/sub/d": "4"}),
			conflicts{"new/c": {DirectoryMoved}, "new/sub/d": {DirectoryMoved}},
		},
		"moved with edits and filled": {
			files{"old/a": original}, files{"a": headEdited}, files{"old/a": original, "old/c": "3"},
			files{"a": headEdited, "c": "3"}, conflicts{"c": {DirectoryMoved}},
		},
		"moved onto the name": {
			old, moved.With(files{"new/c": "4"}), old.With(files{"old/c": "3"}), moved.With(files{"new/c": "4", "old/c": "3"}),
			conflicts{"old/c": {DirectoryMoved}},
		},
		"split and filled": {
			old, files{"x/a": "1", "y/b": "2"}, old.With(files{"old/c": "3"}), files{"x/a": "1", "y/b": "2", "old/c": "3"},
			conflicts{"old/c": {DirectoryMoved}},
		},
		"file becomes one":         {files{"a": "1"}, files{"a": "1", "b": "2"}, files{"a/x": "3"}, files{"a/x": "3", "b": "2"}, nil},
		"one becomes a file":       {old, files{"old": "3"}, files{"old/a": "1"}, files{"old": "3"}, nil},
		"file moves into its name": {files{"a": "1"}, files{"a/a": "1"}, files{"a": "2"}, files{"a/a": "2"}, nil},
		"our file in the way": {
			files{"a~from-ours": "0"}, files{"a": "1", "a~from-ours": "0"}, files{"a/x": "2", "a~from-ours": "0"},
			files{"a/x": "2", "a~from-ours": "0", "a~from-ours2": "1"}, conflicts{"a~from-ours2": {FileAndDirectory}},
		},
		"their file in the way": {
			old, old.With(files{"old/a": "3"}), files{"old": "4"}, files{"old/a": "3", "old~from-theirs": "4"},
			conflicts{"old/a": {ModifiedAndDeleted}, "old~from-theirs": {FileAndDirectory}},
		},
		"a long name in the way": {
			nil, files{long + "/": ""}, files{long: "1"}, files{long + "/": "", long[:988] + "~from-theirs": "1"},
			conflicts{long[:988] + "~from-theirs": {FileAndDirectory}},
		},
	})
}

func TestLetterCase(t *testing.T) {
	art := files{"Art/Foo": "1", "Art/b": "2"}
	run(t, Options{}, map[string]mergeCase{
		"file renamed and edited": {files{"A": "1"}, files{"a": "1"}, files{"A": "2"}, files{"a": "2"}, nil},
		"directory renamed and changed": {
			art, files{"art/foo": "1", "art/b": "2"}, files{"Art/Foo": "3", "Art/new": "4"}, files{"art/foo": "3", "art/new": "4"}, nil,
		},
		"directory and file renamed": {
			art, files{"art/Foo": "1", "art/b": "2"}, files{"Art/Foo": "1", "Art/c": "2"}, files{"art/Foo": "1", "art/c": "2"}, nil,
		},
		"two files": {
			nil, files{"a.txt": "1"}, files{"A.txt": "1"}, files{"a.txt": "1", "A.txt~from-theirs": "1"}, conflicts{"A.txt~from-theirs": {CaseClash}},
		},
		"two directories": {nil, files{"d/a": "1"}, files{"D/b": "2"}, files{"d/a": "1", "d/b": "2"}, conflicts{"d": {CaseClash}}},
		"file and directory": {
			nil, files{"d": "1"}, files{"D/b": "2"}, files{"d~from-ours": "1", "D/b": "2"}, conflicts{"d~from-ours": {FileAndDirectory}},
		},
	})
}

func TestNoContent(t *testing.T) {
	a := files{"a": original}
	run(t, Options{Driver: NoContent}, map[string]mergeCase{
		"edits apart":   {a, files{"a": headEdited}, files{"a": tailEdited}, files{"a": headEdited}, conflicts{"a": {BothModified}}},
		"the same edit": {a, files{"a": headEdited}, files{"a": headEdited}, files{"a": headEdited}, nil},
		"other files":   {a, files{"a": headEdited}, a.With(files{"b": "1"}), files{"a": headEdited, "b": "1"}, nil},
	})
}
