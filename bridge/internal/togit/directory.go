package togit

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/forms"
	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/bridge/internal/names"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// conversion is the work on one tree.
type conversion struct {
	*Builder
	comparison *revision.Comparison
	base, next Version
	// relaid holds the paths at or below which the layouts, the exceptions or the settings of links differ.
	relaid map[string]bool
	// newRules is set within a directory whose LFS rules differ.
	newRules bool
	damage   Damage
}

// known is a directory of the base, with its Git tree.
type known struct {
	node revision.NodeID
	id   git.ID
}

func relaid(before, after Version) map[string]bool {
	differing := forms.Differences(before.Forms, after.Forms)
	for _, layouts := range []record.Layouts{before.Layouts, after.Layouts} {
		for path := range layouts {
			if !slices.Equal(before.Layouts[path], after.Layouts[path]) {
				differing = append(differing, path)
			}
		}
	}
	for _, links := range []map[string]revision.LinkSettings{before.Links, after.Links} {
		for path := range links {
			if before.Links[path] != after.Links[path] {
				differing = append(differing, path)
			}
		}
	}
	paths := map[string]bool{}
	for _, path := range differing {
		for !paths[path] {
			paths[path] = true
			path = path[:max(strings.LastIndexByte(path, '/'), 0)]
		}
	}
	return paths
}

// mayDiffer reports whether an unchanged node may still have another Git entry.
func (c *conversion) mayDiffer(path string) bool { return c.newRules || c.relaid[path] }

func (c *conversion) changesRules(ctx context.Context, path string, changes []revision.Change) (bool, error) {
	if c.newRules || !slices.ContainsFunc(changes, func(change revision.Change) bool { return change.Name() == forms.RulesFile }) {
		return false, nil
	}
	return forms.RulesDiffer(ctx, path, c.base.Forms, c.next.Forms)
}

// keepsEntry reports whether a file has the Git entry that it had.
func (c *conversion) keepsEntry(ctx context.Context, path string, change revision.Change) bool {
	if same := change.Old.Entry == change.New.Entry; !same || !c.mayDiffer(path) {
		return same
	}
	if change.New.Type == revision.Link {
		return c.base.Links[path] == c.next.Links[path]
	}
	before, oldErr := c.base.Forms.Form(ctx, path, change.Old)
	after, err := c.next.Forms.Form(ctx, path, change.New)
	return before == after && oldErr == nil && err == nil // Converting it reports the error.
}

// directory returns the Git tree of a directory. The sink does not get an empty one.
func (c *conversion) directory(ctx context.Context, path string, old known, dir revision.NodeID, depth int) (git.ID, error) {
	changes, err := c.comparison.Directory(ctx, old.node, dir)
	if err != nil || len(changes) == 0 && !c.mayDiffer(path) {
		return old.id, err
	}
	if depth >= revision.MaxDepth {
		return git.ID{}, storage.Corruptf("directories are nested more than %d deep", revision.MaxDepth)
	}
	oldBody, available, err := c.treeBody(old.id)
	if err != nil {
		return git.ID{}, err
	}
	if !available {
		return c.directory(ctx, path, known{revision.NoNode, c.format.EmptyTree()}, dir, depth)
	}
	if changed, err := c.changesRules(ctx, path, changes); err != nil {
		return git.ID{}, err
	} else if changed {
		c.newRules = true
		defer func() { c.newRules = false }()
	}
	var body []byte
	if c.mayDiffer(path) || c.base.Layouts[path] != nil || !c.canSplice(oldBody, changes) {
		body, err = c.relist(ctx, path, old.node, oldBody, dir, depth)
	} else {
		body, err = c.splice(ctx, path, oldBody, changes, depth)
	}
	if err != nil || len(body) == 0 {
		return c.format.EmptyTree(), err
	}
	if bytes.Equal(body, oldBody) {
		return old.id, nil
	}
	id := c.format.Sum(git.Tree, body)
	return id, c.addTree(id, body, old.id, oldBody)
}

// entry converts a node, given what had its name in the base and the Git entry of that.
func (c *conversion) entry(ctx context.Context, dir string, change revision.Change, was git.Entry, depth int) (git.Entry, error) {
	var (
		path = revision.JoinPath(dir, change.New.Name)
		mode git.Mode
		id   git.ID
		err  error
	)
	switch {
	case change.New.IsDirectory():
		old := known{change.Old.AsDirectory(), c.format.EmptyTree()}
		if change.Old.IsDirectory() && was.RawID != nil {
			old.id = was.ID()
		}
		mode = git.ModeDirectory
		id, err = c.directory(ctx, path, old, change.New.ID, depth+1)
	case was.RawID != nil && c.keepsEntry(ctx, path, change):
		mode, id = was.Mode(), was.ID()
	default:
		if mode, id, err = c.file(ctx, c.next, path, change.New, c.earlier(ctx, path, change.Old, was)); err != nil {
			err = fmt.Errorf("%s: %w", path, holes.Mark(err))
		}
		if c.KeepGoing && (errors.Is(err, storage.ErrCorrupt) || errors.Is(err, storage.ErrNotFound)) {
			c.damage = append(c.damage, err)
			mode, id, err = git.ModeFile, c.format.Sum(git.Blob, nil), nil
		}
	}
	return git.Entry{ModeText: []byte(mode), Name: []byte(change.New.Name), RawID: id.Bytes()}, err
}

func (c *conversion) isEmptyTree(e git.Entry) bool {
	return e.ID() == c.format.EmptyTree() && e.Mode() == git.ModeDirectory
}

// canSplice reports whether changes leave the Git names of all other entries as
// they are. A name that has given way to another always holds a marker.
func (c *conversion) canSplice(oldBody []byte, changes []revision.Change) bool {
	added, reshaped := map[string]bool{}, false
	for _, change := range changes {
		if !names.IsPlain(change.Name()) {
			return false
		}
		if reshaped = reshaped || !change.Old.Exists() || !change.New.Exists(); !change.Old.Exists() {
			added[change.Name()] = true
		}
	}
	for reshaped && len(oldBody) > 0 {
		entry, rest, err := c.format.CutEntry(oldBody)
		if oldBody = rest; err != nil || added[string(entry.Name)] || bytes.Contains(entry.Name, []byte(names.MarkerStart)) {
			return false
		}
	}
	return true
}

// edit is a change at one place in a tree's order.
type edit struct {
	place git.Entry
	revision.Change
}

func sortEdits(changes []revision.Change) []edit {
	edits := make([]edit, 0, len(changes))
	add := func(node revision.Node, change revision.Change) {
		mode := git.ModeFile
		if node.IsDirectory() {
			mode = git.ModeDirectory
		}
		edits = append(edits, edit{git.Entry{ModeText: []byte(mode), Name: []byte(node.Name)}, change})
	}
	for _, change := range changes {
		// A file and a directory of one name have different places.
		if change.Old.Exists() && (!change.New.Exists() || change.Old.IsDirectory() != change.New.IsDirectory()) {
			add(change.Old, revision.Change{Old: change.Old, New: revision.Absent()})
			change.Old = revision.Absent()
		}
		if change.New.Exists() {
			add(change.New, change)
		}
	}
	slices.SortFunc(edits, func(a, b edit) int { return a.place.Compare(b.place) })
	return edits
}

// splice makes a tree by applying changes to the body of the old one.
func (c *conversion) splice(ctx context.Context, path string, oldBody []byte, changes []revision.Change, depth int) ([]byte, error) {
	body := make([]byte, 0, len(oldBody)+64)
	for _, e := range sortEdits(changes) {
		before, was, after, err := c.seek(oldBody, e.place)
		if err != nil {
			return nil, err
		}
		if body, oldBody = append(body, before...), after; !e.New.Exists() {
			continue
		}
		entry, err := c.entry(ctx, path, e.Change, was, depth)
		if err != nil {
			return nil, err
		}
		if !c.isEmptyTree(entry) {
			body = entry.Append(body)
		}
	}
	return append(body, oldBody...), nil
}

// seek splits a sorted body around the entry, if any, at a place.
func (c *conversion) seek(body []byte, place git.Entry) (before []byte, found git.Entry, after []byte, err error) {
	for after = body; len(after) > 0; {
		entry, rest, err := c.format.CutEntry(after)
		order := entry.Compare(place)
		if err != nil || order == 0 {
			return body[:len(body)-len(after)], entry, rest, err
		}
		if order > 0 {
			break
		}
		after = rest
	}
	return body[:len(body)-len(after)], git.Entry{}, after, nil
}
