// Package tolore turns a change between two Git trees into edits of a Lore tree.
//
// The work has two halves, which can run side by side. A Planner looks only at
// Git: it compares trees and asks Git for the blobs that will be needed. Apply
// carries a plan out on an editor, reading those blobs in the same order.
package tolore

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// tree is a Git tree, indexed.
type tree struct {
	format git.Format
	body   []byte
	// spans locates the entries, sorted as Git would sort them.
	spans []span
	// canonical says that Git would write these entries as this very body, and that
	// none of them is an empty tree.
	canonical bool
}

// span is the place of an entry in a body. The zero span is no entry.
type span struct{ start, end uint32 }

func (s span) exists() bool { return s.end != 0 }

func parseTree(format git.Format, body []byte) (*tree, error) {
	if len(body) > math.MaxInt32 {
		return nil, fmt.Errorf("a tree of %d bytes is too large", len(body))
	}
	t := &tree{format: format, body: body, spans: make([]span, 0, len(body)/(format.Size()+16)), canonical: true}
	empty, sorted := format.EmptyTree(), true
	var previous git.Entry
	for rest := body; len(rest) > 0; {
		entry, after, err := format.CutEntry(rest)
		if err != nil {
			return nil, err
		}
		sorted = sorted && (previous.Name == nil || previous.Compare(entry) < 0)
		switch git.Mode(entry.ModeText) {
		case git.ModeFile, git.ModeExecutable, git.ModeSymlink, git.ModeSubmodule:
		case git.ModeDirectory:
			t.canonical = t.canonical && !bytes.Equal(entry.RawID, empty.Bytes()) && !t.endsWithFileNamed(entry.Name)
		default:
			t.canonical = false
		}
		t.spans = append(t.spans, span{uint32(len(body) - len(rest)), uint32(len(body) - len(after))})
		previous, rest = entry, after
	}
	if !sorted {
		t.canonical = false
		slices.SortStableFunc(t.spans, func(a, b span) int { return t.entry(a).Compare(t.entry(b)) })
	}
	return t, nil
}

// endsWithFileNamed finds a file that shares its name with the directory that comes
// next. Only names that extend it can sort between the two.
func (t *tree) endsWithFileNamed(name []byte) bool {
	for _, s := range slices.Backward(t.spans) {
		if other := t.entry(s).Name; len(other) <= len(name) || !bytes.HasPrefix(other, name) {
			return bytes.Equal(other, name)
		}
	}
	return false
}

func (t *tree) raw(s span) []byte { return t.body[s.start:s.end] }

func (t *tree) entry(s span) git.Entry {
	entry, _, _ := t.format.CutEntry(t.raw(s))
	return entry
}

// inStoredOrder returns the spans as the body has them.
func (t *tree) inStoredOrder() []span {
	return slices.SortedFunc(slices.Values(t.spans), func(a, b span) int { return int(a.start) - int(b.start) })
}
