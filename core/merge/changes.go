package merge

import (
	"context"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/revision"
)

// findChanges compares each side with the base.
func (m *merger) findChanges(ctx context.Context) (err error) {
	for side := ours; side <= theirs; side++ {
		if m.changes[side], err = diff.Trees(ctx, m.trees[base], m.trees[side], diff.TreeOptions{}); err != nil {
			return err
		}
		if m.described[side], err = m.findDescribed(ctx, side); err != nil {
			return err
		}
	}
	// Where a file went matters only if the other side touched it, or added to a
	// directory that it may have taken along.
	for side := ours; side <= theirs; side++ {
		touched, entered := map[string]bool{}, m.enteredDirectories(side)
		for _, c := range m.changes[opposite(side)] {
			touched[c.From] = true
		}
		for _, path := range m.described[opposite(side)] {
			touched[path] = true
		}
		if err := m.findCopies(ctx, m.changes[side], touched); err != nil {
			return err
		}
		m.changes[side], err = diff.FindSimilar(ctx, m.in, m.changes[side], func(deleted diff.Change) bool {
			return touched[deleted.From] || innermost(entered, deleted.From) != ""
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// findCopies takes a move for a copy if a similar file was then put at the old path,
// so that the other side's changes stay at that path.
func (m *merger) findCopies(ctx context.Context, changes []diff.Change, touched map[string]bool) error {
	refilled := map[string]*diff.Change{}
	for i, c := range changes {
		if c.Action == revision.Added && touched[c.Path] {
			refilled[c.Path] = &changes[i]
		}
	}
	for i, c := range changes {
		added := refilled[c.From]
		if c.Action != revision.Moved || added == nil {
			continue
		}
		deleted := diff.Change{Action: revision.Deleted, Path: c.From, From: c.From, Old: c.Old, New: revision.Absent()}
		paired, err := diff.FindSimilar(ctx, m.in, []diff.Change{deleted, *added}, nil)
		if err != nil {
			return err
		}
		if len(paired) == 1 {
			added.Action, added.From, added.Old = revision.Modified, c.From, c.Old
			changes[i] = diff.Change{Action: revision.Added, Path: c.Path, Old: revision.Absent(), New: c.New}
		}
	}
	return nil
}
