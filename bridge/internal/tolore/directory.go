package tolore

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/names"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// directory is a Lore directory that a plan changes.
type directory struct {
	*dirPlan
	editor  *revision.Editor
	layouts record.Layouts
	path    string
	// id is the directory's node, and baseID the same or, if it is new, NoNode.
	id, baseID revision.NodeID

	// oldNames holds the Lore names of the old entries that Git names otherwise.
	// It is nil until it is needed.
	oldNames map[span]string
	// loreNames holds the Lore names of the new entries that changed.
	loreNames map[span]string
	promoted  map[string]string
	// unusual is set once any name here is known not to be plain.
	unusual bool
}

func (d *directory) gitName(s span) string { return string(d.new.entry(s).Name) }

// enter removes what goes from a directory, makes its subdirectories and enters
// them. Files are put in later, once every removed node is free to move.
func (a *application) enter(ctx context.Context, plan *dirPlan, path string, id, baseID revision.NodeID) error {
	d := &directory{dirPlan: plan, editor: a.Editor, layouts: a.Layouts, path: path, id: id, baseID: baseID, loreNames: map[span]string{}}
	if d.reshaped || d.layouts[path] != nil {
		if err := d.readOldNames(ctx); err != nil {
			return err
		}
	}
	holders := make([]revision.Node, len(plan.changes))
	for i, c := range plan.changes {
		var err error
		if holders[i], err = d.holder(ctx, c); err == nil && !c.new.exists() {
			err = a.remove(ctx, d, c, holders[i])
		}
		if err != nil {
			return err
		}
	}
	if err := d.promote(ctx); err != nil {
		return err
	}
	for i, c := range plan.changes {
		if !c.new.exists() {
			continue
		}
		if holders[i].Exists() {
			d.loreNames[c.new] = d.currentName(holders[i].Name)
		}
		if c.file != nil {
			c.file.node, c.file.dir, c.file.at = holders[i], d, c.new
		} else if err := a.enterChild(ctx, d, c, holders[i]); err != nil {
			return err
		}
	}
	if delete(d.layouts, path); len(plan.new.spans) > 0 {
		a.directories = append(a.directories, d)
	}
	return nil
}

func (a *application) remove(ctx context.Context, d *directory, c change, node revision.Node) error {
	if c.file != nil {
		c.file.node = node
	} else if err := a.enter(ctx, c.dir, revision.JoinPath(d.path, node.Name), node.ID, node.ID); err != nil {
		return err
	}
	return a.Editor.Remove(ctx, node.ID)
}

func (a *application) enterChild(ctx context.Context, d *directory, c change, node revision.Node) (err error) {
	id, baseID := node.ID, node.ID
	if !node.Exists() {
		var name string
		if name, baseID, err = d.place(ctx, c.new, true); err != nil {
			return err
		}
		if id = baseID; id == revision.NoNode {
			if id, err = a.Editor.Add(ctx, d.id, name, revision.Entry{Type: revision.Directory}); err != nil {
				return err
			}
		}
	}
	return a.enter(ctx, c.dir, revision.JoinPath(d.path, d.loreNames[c.new]), id, baseID)
}

// readOldNames works out which Lore name stands for each entry of the old Git tree.
func (d *directory) readOldNames(ctx context.Context) error {
	d.oldNames = map[span]string{}
	if layout := d.layouts[d.path]; layout != nil {
		if len(layout) != len(d.old.spans) {
			return d.mismatch()
		}
		for i, s := range d.old.inStoredOrder() {
			d.oldNames[s] = layout[i].LoreName
		}
		d.unusual = true
		return nil
	}
	if d.baseID == revision.NoNode {
		return nil
	}
	all, err := d.editor.Base().Names(ctx, d.baseID)
	special := names.NewDirectory(all)
	if len(special) == 0 {
		return err
	}
	byGitName := map[string]string{}
	for loreName, gitName := range special {
		byGitName[gitName] = loreName
	}
	for _, s := range d.old.spans {
		if loreName, ok := byGitName[string(d.old.entry(s).Name)]; ok {
			d.oldNames[s] = loreName
		}
	}
	d.unusual = true
	return nil
}

func (d *directory) oldName(s span) string {
	if name, ok := d.oldNames[s]; ok {
		return name
	}
	return string(d.old.entry(s).Name)
}

func (d *directory) currentName(oldName string) string {
	if name, ok := d.promoted[oldName]; ok {
		return name
	}
	return oldName
}

// holder returns the node that stands for the old side of a change, or Absent.
func (d *directory) holder(ctx context.Context, c change) (revision.Node, error) {
	if !c.old.exists() {
		return revision.Absent(), nil
	}
	name := d.oldName(c.old)
	node, err := d.editor.Base().Lookup(ctx, d.baseID, name)
	found := node.Exists() && node.Name == name && node.IsDirectory() == (c.dir != nil)
	switch {
	case err != nil || found && (d.oldNames != nil || names.IsPlain(name)):
		return node, err
	case d.oldNames != nil:
		return node, d.mismatch()
	}
	if err := d.readOldNames(ctx); err != nil {
		return node, err
	}
	return d.holder(ctx, c)
}

func (d *directory) mismatch() error {
	return storage.Corruptf("directory %q of the parent revision does not match its Git tree", "/"+d.path)
}

// promote drops the ordinal from each name whose plainer form has become free.
func (d *directory) promote(ctx context.Context) error {
	if !d.reshaped {
		return nil
	}
	d.promoted = map[string]string{}
	for _, oldName := range slices.Sorted(maps.Values(d.oldNames)) {
		gitName, ordinal := names.Decode(oldName)
		if ordinal < 2 {
			continue
		}
		name := names.ToLore(gitName, 1)
		node, err := d.editor.Lookup(ctx, d.id, oldName)
		if err != nil {
			return err
		}
		rival, err := d.editor.Lookup(ctx, d.id, name)
		if err == nil && node.Exists() && !rival.Exists() {
			d.promoted[oldName] = name
			d.moveLayouts(revision.JoinPath(d.path, oldName), revision.JoinPath(d.path, name))
			err = d.editor.Move(ctx, node.ID, d.id, name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *directory) moveLayouts(from, to string) {
	for path, layout := range maps.Clone(d.layouts) {
		if path == from || strings.HasPrefix(path, from+"/") {
			d.layouts[to+path[len(from):]] = layout
			delete(d.layouts, path)
		}
	}
}

// place finds a free Lore name for a new entry. A directory that Git cannot see
// gives way; if the entry is a directory of the same name, its node is returned.
func (d *directory) place(ctx context.Context, s span, isDirectory bool) (name string, reused revision.NodeID, err error) {
	for ordinal := 1; ; ordinal++ {
		name = names.ToLore(d.gitName(s), ordinal)
		d.unusual = d.unusual || name != d.gitName(s)
		rival, err := d.editor.Lookup(ctx, d.id, name)
		if err != nil {
			return "", revision.NoNode, err
		}
		if rival.Exists() && !d.isHidden(rival) {
			continue
		}
		if d.loreNames[s] = name; !rival.Exists() || isDirectory && rival.Name == name {
			return name, rival.ID, nil
		}
		return name, revision.NoNode, d.editor.Remove(ctx, rival.ID)
	}
}

// isHidden reports whether a node is a directory that neither Git tree has.
func (d *directory) isHidden(node revision.Node) bool {
	return node.IsDirectory() && !slices.Contains(slices.Collect(maps.Values(d.loreNames)), node.Name) &&
		!slices.ContainsFunc(d.old.spans, func(s span) bool {
			return d.old.entry(s).Mode() == git.ModeDirectory && d.currentName(d.oldName(s)) == node.Name
		})
}

// updateLayout records the new Git tree's entries, unless the usual rules give them.
func (d *directory) updateLayout(ctx context.Context) error {
	if d.new.canonical && !d.unusual {
		return nil
	}
	if d.oldNames == nil {
		if err := d.readOldNames(ctx); err != nil {
			return err
		}
	}
	// The entries that did not change are in the same order in both trees.
	changed := map[span]bool{}
	for _, c := range d.changes {
		changed[c.old] = true
	}
	kept := slices.DeleteFunc(slices.Clone(d.old.spans), func(s span) bool { return changed[s] })
	for _, s := range d.new.spans {
		if _, named := d.loreNames[s]; !named {
			d.loreNames[s], kept = d.currentName(d.oldName(kept[0])), kept[1:]
		}
	}
	all, err := d.editor.Names(ctx, d.id)
	usual, needed := names.NewDirectory(all), !d.new.canonical
	layout := make([]record.Slot, len(d.new.spans))
	for i, s := range d.new.inStoredOrder() {
		layout[i] = record.Slot{ModeText: string(d.new.entry(s).ModeText), GitName: d.gitName(s), LoreName: d.loreNames[s]}
		needed = needed || usual.ToGit(layout[i].LoreName) != layout[i].GitName
	}
	if needed {
		d.layouts[d.path] = layout
	}
	return err
}
