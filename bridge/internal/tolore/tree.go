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

// parseTree indexes a body. It passes quickly over what that shares with an earlier tree,
// which may be nil.
func parseTree(format git.Format, body []byte, earlier *tree) (*tree, error) {
	if len(body) > math.MaxInt32 {
		return nil, fmt.Errorf("a tree of %d bytes is too large", len(body))
	}
	count, olds := len(body)/(format.Size()+16), []span(nil)
	if earlier != nil && earlier.canonical {
		count, olds = len(earlier.spans)+1, earlier.spans
	}
	t := &tree{format: format, body: body, spans: make([]span, 0, count), canonical: true}
	empty, sorted := format.EmptyTree(), true
	// A new file may have the name of an old directory, after any names that extend it.
	var previous, newcomer git.Entry
	for at := 0; at < len(body); at = int(t.spans[len(t.spans)-1].end) {
		entry, after, err := format.CutEntry(body[at:])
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
		for len(olds) > 0 && earlier.entry(olds[0]).Compare(entry) < 0 {
			olds = olds[1:]
		}
		shared := 0
		if newcomer.Name == nil || !bytes.HasPrefix(entry.Name, newcomer.Name) {
			newcomer, shared = entry, earlier.countShared(olds, body[at:])
		}
		if shared == 0 {
			t.spans, previous = append(t.spans, span{uint32(at), uint32(len(body) - len(after))}), entry
			continue
		}
		for shift, i := uint32(at)-olds[0].start, 0; i < shared; i++ {
			t.spans = append(t.spans, span{olds[i].start + shift, olds[i].end + shift})
		}
		previous, newcomer, olds = earlier.entry(olds[shared-1]), git.Entry{}, olds[shared:]
	}
	if !sorted {
		t.canonical = false
		slices.SortStableFunc(t.spans, func(a, b span) int { return t.entry(a).Compare(t.entry(b)) })
	}
	return t, nil
}

// countShared returns how many of some entries of a canonical tree start other bytes too.
func (t *tree) countShared(spans []span, other []byte) (count int) {
	for step := 1; step > 0 && count < len(spans); {
		last := min(count+step, len(spans)) - 1
		if run := t.body[spans[count].start:spans[last].end]; bytes.HasPrefix(other, run) {
			count, other, step = last+1, other[len(run):], 2*step
		} else {
			step /= 4
		}
	}
	return count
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
