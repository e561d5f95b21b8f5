package merge

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// file is one file or link that a side touched, followed through all three trees.
type file struct {
	versions [3]Version
	// touched tells which sides changed it in any way.
	touched [3]bool

	// path is where it goes, or empty if it is dropped. Directories on the way may
	// end up spelled otherwise. placedBy is the side that put it there.
	path     string
	placedBy int
	entry    revision.Entry
	// source is where the content is stored, which may be under another id.
	source         storage.Address
	merged, marked bool
	conflicts      []Conflict
	attributes     attributes
	// node is its id in the merged tree, once the plan is applied.
	node revision.NodeID
}

func (f *file) conflict(kind Kind) {
	f.conflicts = append(f.conflicts, Conflict{Kind: kind, Base: f.versions[base], Ours: f.versions[ours], Theirs: f.versions[theirs]})
}

// splitPath returns the directory of a path, empty at the top, and its name.
func splitPath(path string) (dir, name string) {
	i := strings.LastIndexByte(path, '/')
	return path[:max(i, 0)], path[i+1:]
}

// place identifies a path whatever the spelling of its directories, which is merged apart.
func place(path string) string {
	dir, name := splitPath(path)
	return revision.JoinPath(revision.FoldName(dir), name)
}

// movedBy reports whether a side that has the file has it elsewhere than the base does.
func (f *file) movedBy(side int) bool {
	from, to := f.versions[base].Path, f.versions[side].Path
	return f.versions[side].Exists() && from != to && place(from) != place(to)
}

// trackFiles joins the changes of the two sides by file.
func (m *merger) trackFiles(ctx context.Context) error {
	byOrigin, added := map[string]*file{}, map[string]*file{}
	for side := ours; side <= theirs; side++ {
		for _, c := range m.changes[side] {
			if c.Old.IsDirectory() || c.New.IsDirectory() {
				continue
			}
			var f *file
			if c.Old.Exists() {
				f = fileAt(byOrigin, c.From, Version{c.From, c.Old})
			} else {
				f = fileAt(added, place(c.Path), absent())
			}
			if f.touched[side] = true; c.New.Exists() {
				f.versions[side] = Version{c.Path, c.New}
			}
		}
	}
	if err := m.trackAttributes(ctx, byOrigin); err != nil {
		return err
	}
	for _, origin := range slices.Sorted(maps.Keys(byOrigin)) {
		f := byOrigin[origin]
		for side := ours; side <= theirs; side++ {
			if err := m.completeSide(ctx, f, side, added); err != nil {
				return err
			}
		}
		m.files = append(m.files, f)
	}
	for _, at := range slices.Sorted(maps.Keys(added)) {
		m.files = append(m.files, added[at])
	}
	return nil
}

func fileAt(files map[string]*file, key string, origin Version) *file {
	if files[key] == nil {
		files[key] = &file{versions: [3]Version{origin, absent(), absent()}}
	}
	return files[key]
}

// completeSide finds a version that a side's changes do not give: the one that it
// left alone, or the one that it added just where the other side moved the file.
func (m *merger) completeSide(ctx context.Context, f *file, side int, added map[string]*file) error {
	if !f.touched[side] {
		node, err := m.trees[side].Find(ctx, f.versions[base].Path)
		f.versions[side] = Version{f.versions[base].Path, node}
		return err
	}
	if other := opposite(side); !f.versions[side].Exists() && f.movedBy(other) {
		at := place(f.versions[other].Path)
		if twin := added[at]; twin != nil {
			f.versions[side] = twin.versions[side]
			delete(added, at)
		}
	}
	return nil
}
