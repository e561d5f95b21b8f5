package merge

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/revision"
)

// report fills in the result, and merges the attributes of the nodes that stay.
func (m *merger) report(ctx context.Context) error {
	if err := m.reportSlot(ctx, m.root, ""); err != nil {
		return err
	}
	for _, f := range m.files {
		if o := f.versions[ours]; o.Exists() && f.path == "" {
			m.addChange(Change{Action: revision.Deleted, Path: o.Path, From: o.Path, Old: o.Entry})
		}
	}
	rank := map[revision.Action]int{revision.Deleted: -1}
	slices.SortFunc(m.result.Changes, func(a, b Change) int {
		return cmp.Or(strings.Compare(a.Path, b.Path), rank[a.Action]-rank[b.Action])
	})
	slices.SortStableFunc(m.result.Conflicts, func(a, b Conflict) int { return strings.Compare(a.Path, b.Path) })
	return nil
}

func (m *merger) addChange(c Change) { m.result.Changes = append(m.result.Changes, c) }

func (m *merger) reportSlot(ctx context.Context, s *slot, path string) error {
	if o := s.versions[ours]; o.IsDirectory() && (!s.isDirectory || o.Path != path) {
		m.addChange(Change{Action: revision.Deleted, Path: o.Path, From: o.Path})
	}
	if s.isDirectory {
		if err := m.reportDirectory(ctx, s, path); err != nil {
			return err
		}
	}
	for _, f := range s.files {
		if err := m.reportFile(ctx, f, path); err != nil {
			return err
		}
	}
	for _, child := range s.sortedChildren() {
		if err := m.reportSlot(ctx, child, revision.JoinPath(path, child.name)); err != nil {
			return err
		}
	}
	return nil
}

func (m *merger) reportDirectory(ctx context.Context, s *slot, path string) (err error) {
	versions := s.directories()
	var agreed bool
	if s.attributes, agreed, err = m.mergeAttributes(ctx, versions); err != nil {
		return err
	} else if !agreed {
		s.conflict(MetadataDiffers)
	}
	if o := versions[ours]; !o.Exists() || o.Path != path {
		m.addChange(Change{Action: revision.Added, Path: path})
	} else if s.attributes.changed {
		m.addChange(Change{Action: revision.Modified, Path: path, From: path, MetadataChanged: true})
	}
	for _, c := range s.conflicts {
		c.Path = path
		m.result.Conflicts = append(m.result.Conflicts, c)
	}
	return nil
}

func (m *merger) reportFile(ctx context.Context, f *file, path string) (err error) {
	o := f.versions[ours]
	var agreed bool
	if f.attributes, agreed, err = m.mergeAttributes(ctx, f.versions); err != nil {
		return err
	} else if !agreed {
		f.conflict(MetadataDiffers)
	}
	change := Change{Path: path, From: o.Path, Old: o.Entry, New: f.entry, Merged: f.merged, MetadataChanged: o.Exists() && f.attributes.changed}
	switch {
	case !o.Exists():
		change.Action = revision.Added
	case o.Path != path:
		change.Action = revision.Moved
	}
	if change.Action != revision.Modified || change.Old != change.New || change.MetadataChanged {
		m.addChange(change)
	}
	for _, c := range f.conflicts {
		if c.Path = path; f.marked && (c.Kind == BothModified || c.Kind == BothAdded) {
			c.Marked = f.entry.Address
		}
		m.result.Conflicts = append(m.result.Conflicts, c)
	}
	return nil
}
