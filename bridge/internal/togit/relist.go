package togit

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/names"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// relist makes a tree from all the entries of a directory. It is the general way,
// for unusual names and for layouts.
func (c *conversion) relist(ctx context.Context, path string, oldDir revision.NodeID, oldBody []byte, dir revision.NodeID, depth int) ([]byte, error) {
	before, err := c.base.Tree.Children(ctx, oldDir)
	if err != nil {
		return nil, err
	}
	var oldLayout []record.Slot
	if oldDir != revision.NoNode {
		oldLayout = c.base.Layouts[path]
	}
	oldEntries, err := c.byLoreName(oldBody, before, oldLayout)
	if err != nil {
		return nil, err
	}
	oldNodes := map[string]revision.Node{}
	for _, node := range before {
		oldNodes[node.Name] = node
	}
	after, err := c.next.Tree.Children(ctx, dir)
	if err != nil {
		return nil, err
	}
	entries := map[string]git.Entry{}
	for _, node := range after {
		old, existed := oldNodes[node.Name]
		if !existed {
			old = revision.Absent()
		}
		if entries[node.Name], err = c.entry(ctx, path, revision.Change{Old: old, New: node}, oldEntries[node.Name], depth); err != nil {
			return nil, err
		}
	}
	if layout := c.next.Layouts[path]; layout != nil {
		return c.layOut(path, layout, entries)
	}
	gitNames := nameDirectory(after)
	var visible []git.Entry
	for name, entry := range entries {
		if entry.Name = []byte(gitNames.ToGit(name)); !c.isEmptyTree(entry) {
			visible = append(visible, entry)
		}
	}
	slices.SortFunc(visible, git.Entry.Compare)
	var body []byte
	for _, entry := range visible {
		body = entry.Append(body)
	}
	return body, nil
}

func nameDirectory(nodes []revision.Node) names.Directory {
	all := make([]string, len(nodes))
	for i, node := range nodes {
		all[i] = node.Name
	}
	return names.NewDirectory(all)
}

// byLoreName returns the entries of a tree by the names of the nodes that they came from.
func (c *conversion) byLoreName(body []byte, nodes []revision.Node, layout []record.Slot) (map[string]git.Entry, error) {
	loreNames := map[string]string{}
	for loreName, gitName := range nameDirectory(nodes) {
		loreNames[gitName] = loreName
	}
	entries := map[string]git.Entry{}
	for i := 0; len(body) > 0; i++ {
		entry, rest, err := c.format.CutEntry(body)
		if body = rest; err != nil {
			return nil, err
		}
		name, special := loreNames[string(entry.Name)]
		if i < len(layout) {
			name = layout[i].LoreName
		} else if !special {
			name = string(entry.Name)
		}
		entries[name] = entry
	}
	return entries, nil
}

// layOut writes the entries as a layout says. It must account for all that Git could see.
func (c *conversion) layOut(path string, layout []record.Slot, entries map[string]git.Entry) (body []byte, err error) {
	mismatch := storage.Corruptf("directory %q does not match its recorded Git layout", "/"+path)
	for _, slot := range layout {
		entry, found := entries[slot.LoreName]
		spelled := git.Entry{ModeText: []byte(slot.ModeText), Name: []byte(slot.GitName), RawID: entry.RawID}
		if !found || spelled.Mode() != entry.Mode() {
			return nil, mismatch
		}
		if c.isEmptyTree(entry) {
			if err := c.addTree(entry.ID(), nil, git.ID{}, nil); err != nil {
				return nil, err
			}
		}
		body = spelled.Append(body)
		delete(entries, slot.LoreName)
	}
	for _, entry := range entries {
		if !c.isEmptyTree(entry) {
			return nil, mismatch
		}
	}
	return body, nil
}
