package repository

import (
	"iter"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Links and layers are both mounts. The files on disk follow the base with a layout mounted in
// it, so whatever scans or updates them sees one tree. Only what makes or sends revisions
// takes that apart again, and works in each repository through enter.

// mountState is what a working tree knows of its mounts.
type mountState struct {
	// Layout is what the files on disk follow.
	Layout layout `json:"layout,omitempty"`
	// Partial holds the layouts of the updates that did not finish.
	Partial      []placement                  `json:"partial,omitempty"`
	Repositories map[storage.ID]*mountedState `json:"repositories,omitempty"`
}

// placement is a revision with what is mounted in it.
type placement struct {
	Revision storage.Hash `json:"revision"`
	Layout   layout       `json:"layout,omitempty"`
}

// pin is a directory of another repository at one revision. The zero pin is no link.
type pin struct {
	Repository storage.ID      `json:"repository"`
	Revision   storage.Hash    `json:"revision"`
	Directory  revision.NodeID `json:"directory,omitempty"`
	// Branch counts for a layer, and for a link that does not follow.
	Branch storage.ID `json:"branch,omitzero"`
	Flags  uint32     `json:"flags,omitempty"`
}

func (p pin) exists() bool { return !p.Repository.IsZero() }

func (p pin) entry() revision.Entry {
	return revision.Entry{Type: revision.Link, Address: storage.Address{Hash: p.Revision, Context: p.Repository}, Target: p.Directory}
}

// mount is a link or a layer.
type mount struct {
	// Path is in the working tree, and Source is that of the pin's directory.
	Path   string `json:"path"`
	Source string `json:"source,omitempty"`
	// Pin is what is on disk. For a link, Committed is what the revision that holds it has, so
	// the two differ while a change to it is not committed.
	Pin       pin `json:"pin,omitzero"`
	Committed pin `json:"committed,omitzero"`
	// Covers is the hash of what that revision has in place of a new link.
	Covers storage.Hash `json:"covers,omitzero"`
	// Hint is the link's keyLocation.
	Hint    string `json:"hint,omitempty"`
	IsLayer bool   `json:"layer,omitempty"`
	// Key is the metadata by which a layer's revision is chosen, if any.
	Key string `json:"key,omitempty"`
	// Closed says why its files are not on disk.
	Closed string `json:"closed,omitempty"`
	// Inner holds the links in it.
	Inner layout `json:"inner,omitempty"`
}

func (m *mount) isOpen() bool { return m.Pin.exists() && m.Closed == "" }

func (m *mount) isChanged() bool { return !m.IsLayer && m.Pin != m.Committed }

// follows reports whether a link's branches mirror those of the repository that holds it.
func (m *mount) follows() bool { return !m.IsLayer && m.Pin.Flags&revision.LinkNoBranching == 0 }

// change says what was done to a link that isChanged.
func (m *mount) change() revision.Action {
	switch {
	case !m.Pin.exists():
		return revision.Deleted
	case !m.Committed.exists():
		return revision.Added
	default:
		return revision.Modified
	}
}

// holds reports whether a path lies below the mount's.
func (m *mount) holds(path string) bool {
	return workdir.IsWithin(path, m.Path) && !sameFold(path, m.Path)
}

func (m *mount) name() MountName { return MountName{m.Path, m.IsLayer} }

// MountName names a link, or the layers at a path.
type MountName struct {
	Path    string
	IsLayer bool
}

func (n MountName) String() string {
	switch {
	case !n.IsLayer:
		return "the link at " + n.Path
	case n.Path == "":
		return "the layer at the top"
	default:
		return "the layer at " + n.Path
	}
}

func (n MountName) names(m *mount) bool { return n.IsLayer == m.IsLayer && sameFold(n.Path, m.Path) }

// layout is the mounts in one repository: its links, and then the layers from the lowest up.
type layout []*mount

// all yields the mounts, each before those in it.
func (l layout) all() iter.Seq[*mount] {
	return func(yield func(*mount) bool) { l.walk(yield) }
}

func (l layout) walk(yield func(*mount) bool) bool {
	for _, m := range l {
		if !yield(m) || !m.Inner.walk(yield) {
			return false
		}
	}
	return true
}

func (l layout) clone() layout {
	cloned := slices.Clone(l)
	for i, m := range l {
		cloned[i] = new(*m)
		cloned[i].Inner = m.Inner.clone()
	}
	return cloned
}

// find returns the first mount, at any depth, that passes a test, or nil.
func (l layout) find(wanted func(*mount) bool) *mount {
	for m := range l.all() {
		if wanted(m) {
			return m
		}
	}
	return nil
}

// link returns the one at a path, or nil.
func (l layout) link(path string) *mount { return l.find(MountName{Path: path}.names) }

// named is find for a mount that the user asked for. It fails with ErrNotFound.
func (l layout) named(name MountName) (*mount, error) {
	switch m := l.find(name.names); {
	case m != nil:
		return m, nil
	case name.IsLayer:
		return nil, errorf(ErrNotFound, "there is no layer at %q; `lore layer list` shows them", name.Path)
	default:
		return nil, errorf(ErrNotFound, "there is no link at %q; `lore link list` shows them", name.Path)
	}
}

// trail returns the mounts that lead to one, and then that one.
func (l layout) trail(to *mount) layout {
	for _, m := range l {
		if m == to {
			return layout{m}
		} else if rest := m.Inner.trail(to); rest != nil {
			return append(layout{m}, rest...)
		}
	}
	return nil
}

// holderOf returns the mount that one is directly in, or nil.
func (l layout) holderOf(m *mount) *mount {
	return l.find(func(outer *mount) bool { return slices.Contains(outer.Inner, m) })
}

func (l layout) sorted() layout {
	slices.SortStableFunc(l, func(a, b *mount) int {
		switch {
		case a.IsLayer && b.IsLayer:
			return 0
		case a.IsLayer:
			return 1
		case b.IsLayer:
			return -1
		default:
			return strings.Compare(a.Path, b.Path)
		}
	})
	return l
}

// remap moves a path from below one directory to below another. It reports false if it is not there.
func remap(path, from, to string) (string, bool) {
	if !workdir.IsWithin(path, from) {
		return "", false
	}
	for range strings.FieldsFuncSeq(from, func(r rune) bool { return r == '/' }) {
		_, path, _ = strings.Cut(path, "/")
	}
	return strings.TrimSuffix(revision.JoinPath(to, path), "/"), true
}
