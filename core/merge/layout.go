package merge

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/lorebridge/lorebridge/core/revision"
)

// slot is a path, ignoring case, at or below which a side changed something. The
// slots form a sparse tree; whatever has none is the same on all sides.
type slot struct {
	versions [3]Version
	children map[string]*slot // by folded name
	// files holds those that are to go here. Once settled, there is at most one.
	files []*file

	name        string
	isDirectory bool
	// conflicts and attributes are those of the directory.
	conflicts  []Conflict
	attributes attributes
}

func (s *slot) sortedChildren() []*slot {
	children := make([]*slot, 0, len(s.children))
	for _, key := range slices.Sorted(maps.Keys(s.children)) {
		children = append(children, s.children[key])
	}
	return children
}

func (s *slot) isEmpty() bool { return !s.isDirectory && len(s.files) == 0 }

// directories returns the versions that are directories, and the others as absent.
func (s *slot) directories() [3]Version {
	versions := s.versions
	for side, v := range versions {
		if !v.IsDirectory() {
			versions[side] = absent()
		}
	}
	return versions
}

func (s *slot) conflict(kind Kind) {
	v := s.directories()
	s.conflicts = append(s.conflicts, Conflict{Kind: kind, Base: v[base], Ours: v[ours], Theirs: v[theirs]})
}

// slotAt returns the slot of a path, making it if needed.
func (m *merger) slotAt(ctx context.Context, path string) (s *slot, err error) {
	if m.root == nil {
		top := Version{Node: revision.Node{ID: revision.Root, Parent: revision.NoNode}}
		m.root = &slot{versions: [3]Version{top, top, top}}
	}
	s = m.root
	for name := range strings.SplitSeq(path, "/") {
		if name != "" && err == nil {
			s, err = m.child(ctx, s, name)
		}
	}
	return s, err
}

func (m *merger) child(ctx context.Context, parent *slot, name string) (*slot, error) {
	key := revision.FoldName(name)
	if s := parent.children[key]; s != nil {
		return s, nil
	}
	s := &slot{name: name, versions: [3]Version{absent(), absent(), absent()}}
	for side, dir := range parent.versions {
		node, err := m.trees[side].Lookup(ctx, dir.AsDirectory(), name)
		if err != nil {
			return nil, err
		}
		if node.Exists() {
			s.versions[side] = Version{revision.JoinPath(dir.Path, node.Name), node}
		}
	}
	if parent.children == nil {
		parent.children = map[string]*slot{}
	}
	parent.children[key] = s
	return s, nil
}

// layOut puts the files in their slots, and settles what each slot holds.
func (m *merger) layOut(ctx context.Context) error {
	for _, c := range slices.Concat(m.changes[ours], m.changes[theirs]) {
		for _, path := range []string{c.From, c.Path} {
			if _, err := m.slotAt(ctx, path); err != nil {
				return err
			}
		}
	}
	for _, f := range m.files {
		if _, err := m.slotAt(ctx, f.versions[ours].Path); err != nil {
			return err
		}
		if f.path != "" {
			s, err := m.slotAt(ctx, f.path)
			if err != nil {
				return err
			}
			s.files = append(s.files, f)
		}
	}
	root, err := m.slotAt(ctx, "")
	if err == nil {
		err = m.settle(ctx, root)
	}
	m.root.isDirectory = true
	return err
}

// settle decides all that is below a slot, and whether it is a directory.
func (m *merger) settle(ctx context.Context, s *slot) (err error) {
	for _, child := range s.sortedChildren() {
		if err := m.settle(ctx, child); err != nil {
			return err
		}
		s.isDirectory = s.isDirectory || !child.isEmpty()
		if err := m.settleFiles(ctx, s, child); err != nil {
			return err
		}
	}
	if !s.isDirectory {
		if s.isDirectory, err = m.staysDirectory(ctx, s); err != nil || !s.isDirectory {
			return err
		}
	}
	v := s.directories()
	switch {
	case v[ours].Exists() && v[theirs].Exists():
		var agreed bool
		if s.name, agreed = pick(v[base].Name, v[ours].Name, v[theirs].Name); !agreed {
			s.conflict(CaseClash)
		}
	case v[ours].Exists() || v[theirs].Exists():
		s.name = v[ours].Name + v[theirs].Name
	}
	return nil
}

// staysDirectory decides a slot whose own slots all came out empty.
func (m *merger) staysDirectory(ctx context.Context, s *slot) (bool, error) {
	wanted, _ := pick(s.versions[base].IsDirectory(), s.versions[ours].IsDirectory(), s.versions[theirs].IsDirectory())
	for side := ours; side <= theirs && wanted; side++ {
		if !s.versions[side].IsDirectory() {
			continue
		}
		names, err := m.trees[side].Names(ctx, s.versions[side].ID)
		untouched := func(name string) bool { return s.children[revision.FoldName(name)] == nil }
		if err != nil || len(names) == 0 || slices.ContainsFunc(names, untouched) {
			return true, err
		}
	}
	return false, nil
}

// settleFiles leaves at most one file in a slot, and none if it is a directory.
func (m *merger) settleFiles(ctx context.Context, parent, s *slot) error {
	files := s.files
	slices.SortStableFunc(files, func(a, b *file) int { return a.placedBy - b.placedBy })
	s.files = nil
	for _, f := range files {
		_, name := splitPath(f.path)
		var kind Kind
		switch {
		case s.isDirectory:
			kind = FileAndDirectory
		case len(s.files) == 0:
			s.files, s.name = []*file{f}, name
			continue
		case name != s.name:
			kind = CaseClash
		case len(f.conflicts) == 0 && m.holdsSame(ctx, f.stored(), s.files[0].stored()):
			f.path = ""
			continue
		default:
			kind = PathTaken
		}
		if err := m.setAside(ctx, parent, s, f, kind); err != nil {
			return err
		}
	}
	return nil
}

// setAside gives a file that lost its slot a free name in the same directory.
func (m *merger) setAside(ctx context.Context, parent, lost *slot, f *file, kind Kind) error {
	f.conflict(kind)
	suffix, conflict := "~from-theirs", &f.conflicts[len(f.conflicts)-1]
	if f.placedBy == theirs {
		conflict.Ours = lost.versions[ours]
	} else {
		suffix, conflict.Theirs = "~from-ours", lost.versions[theirs]
	}
	dir, name := splitPath(f.path)
	for attempt, ending := 1, suffix; ; attempt, ending = attempt+1, suffix+strconv.Itoa(attempt+1) {
		aside := strings.ToValidUTF8(name[:min(len(name), revision.MaxNameLength-len(ending))], "") + ending
		holder, err := m.trees[ours].Lookup(ctx, parent.versions[ours].AsDirectory(), aside)
		if err != nil {
			return err
		}
		if key := revision.FoldName(aside); !holder.Exists() && parent.children[key] == nil {
			f.path = revision.JoinPath(dir, aside)
			parent.children[key] = &slot{name: aside, versions: [3]Version{absent(), absent(), absent()}, files: []*file{f}}
			return nil
		}
	}
}
