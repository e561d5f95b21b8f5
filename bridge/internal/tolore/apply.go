package tolore

import (
	"context"
	"fmt"
	"io"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/forms"
	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/bridge/internal/names"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Target is the Lore side of a plan.
type Target struct {
	Store storage.Immutable
	// Editor has the revision whose Git tree the plan starts from.
	Editor *revision.Editor
	// Layouts are that revision's. Apply changes them to the new one's.
	Layouts record.Layouts
	// Merged holds the trees of a merge's other parents, whose file ids are reused.
	Merged []*revision.Tree
	// Seed makes the ids of new files unique.
	Seed git.ID
	// Blobs is the reader from which the plan's blobs were requested, and Watcher
	// is shown their bytes.
	Blobs   git.Reader
	Watcher io.Writer
	// BaseForms is the view of the editor's base, and Forms reads the new one.
	BaseForms *forms.View
	Forms     *forms.Reader
	// BaseLinks holds the settings of the base's links.
	BaseLinks map[revision.NodeID]revision.LinkSettings
	// Holes lists what Git has a stand-in for, and Screen keeps it out of the store.
	Holes  holes.List
	Screen holes.Screen
	// StoreLFS stores a pointer's content, unless that is missing and may be.
	StoreLFS func(context.Context, lfs.File, storage.WriteOptions) (hash storage.Hash, found bool, err error)
}

// Result is what a revision records of a plan, besides the layouts.
type Result struct {
	// Forms names the exceptions, or is zero for a tree without LFS.
	Forms storage.Hash
	Blobs record.Blobs
}

type application struct {
	Target
	result      Result
	placed      []placed
	directories []*directory
	// inherited holds the ids that added files have in the other parents.
	inherited map[*filePlan]storage.ID
	// vacated holds the removed nodes by file id, and claimed the ids that were given out again.
	vacated map[storage.ID]revision.NodeID
	claimed map[storage.ID]bool
}

// Apply edits a tree so that it converts to the plan's new Git tree.
func (p *Plan) Apply(ctx context.Context, target Target) (_ Result, err error) {
	a := &application{
		Target: target, inherited: map[*filePlan]storage.ID{},
		vacated: map[storage.ID]revision.NodeID{}, claimed: map[storage.ID]bool{},
	}
	if err = a.edit(ctx, p); err == nil {
		a.result.Forms, err = a.storeForms(ctx, p.removed)
	}
	return a.result, err
}

func (a *application) edit(ctx context.Context, p *Plan) error {
	if err := a.enter(ctx, p.root, "", revision.Root, revision.Root); err != nil {
		return err
	}
	for _, file := range p.removed {
		if file.node.Type == revision.File {
			a.vacated[file.node.Address.Context] = file.node.ID
		}
	}
	for _, other := range a.Merged {
		if err := a.inherit(ctx, other, p.files); err != nil {
			return err
		}
	}
	for _, file := range p.files {
		if err := a.putFile(ctx, file); err != nil {
			return fmt.Errorf("%s: %w", file.path, err)
		}
	}
	for _, d := range a.directories {
		if err := d.updateLayout(ctx); err != nil {
			return err
		}
	}
	return nil
}

// keepsNode reports whether a file is an edit of the node that it had.
func (f *filePlan) keepsNode() bool { return f.node.Exists() && isKind(f.node, f.mode) }

func isKind(node revision.Node, mode git.Mode) bool {
	return node.Type == revision.File && revision.KindOf(node.Address.Context) == kindOf(mode)
}

// inherit gives new files the ids that they have in another parent, unless a file
// that stays in the tree has the same one.
func (a *application) inherit(ctx context.Context, other *revision.Tree, files []*filePlan) error {
	var (
		wanting []*filePlan
		theirs  []revision.Node
	)
	for _, file := range files {
		if _, done := a.inherited[file]; done || file.keepsNode() {
			continue
		}
		node, err := other.Find(ctx, revision.JoinPath(file.dir.path, names.ToLore(file.dir.gitName(file.at), 1)))
		if err != nil {
			return err
		}
		if node.Exists() && isKind(node, file.mode) {
			wanting, theirs = append(wanting, file), append(theirs, node)
		}
	}
	ours, err := a.Editor.Base().SharedFiles(ctx, other, theirs)
	for i, file := range wanting {
		id := theirs[i].Address.Context
		_, held := ours[id]
		if _, vacated := a.vacated[id]; !a.claimed[id] && (!held || vacated) {
			a.inherited[file], a.claimed[id] = id, true
		}
	}
	return err
}

func (a *application) fileID(file *filePlan) storage.ID {
	if file.keepsNode() {
		return file.node.Address.Context
	}
	if id, ok := a.inherited[file]; ok {
		return id
	}
	if origin := file.origin; origin != nil && isKind(origin.node, file.mode) && !a.claimed[origin.node.Address.Context] {
		a.claimed[origin.node.Address.Context] = true
		return origin.node.Address.Context
	}
	// The place in the tree tells apart entries that share a name.
	return revision.NewFileID(kindOf(file.mode), fmt.Appendf(nil, "%s %s/%d", a.Seed, file.dir.path, file.at.start))
}

func (a *application) putFile(ctx context.Context, file *filePlan) error {
	id := a.fileID(file)
	stored, err := a.storeContent(ctx, file, id)
	if err != nil {
		return err
	}
	entry := revision.Entry{Type: revision.File, Size: stored.size, Address: stored.address}
	switch {
	case a.Holes.Replaces(stored.address, stored.form.IsPointer):
		return holes.ErrBringsBack
	case stored.link != nil:
		entry = stored.link.Entry
	case file.mode == git.ModeExecutable:
		entry.Mode = revision.ModeExecutable
	}
	node, err := a.putEntry(ctx, file, entry)
	if err != nil {
		return err
	}
	if stored.link != nil {
		a.Editor.SetLinkSettings(node, stored.link.LinkSettings)
	}
	name := file.dir.loreNames[file.at]
	a.placed = append(a.placed, placed{revision.JoinPath(file.dir.path, name), revision.Node{Name: name, Entry: entry}, stored.form})
	return nil
}

// putEntry returns the node that it gives the entry to.
func (a *application) putEntry(ctx context.Context, file *filePlan, entry revision.Entry) (_ revision.NodeID, err error) {
	isLink := entry.Type == revision.Link
	if isLink && file.node.Type == revision.Link && file.node.Address.Context == entry.Address.Context || !isLink && file.keepsNode() {
		return file.node.ID, a.Editor.Set(ctx, file.node.ID, entry)
	}
	name := file.dir.loreNames[file.at]
	if file.node.Exists() {
		err = a.Editor.Remove(ctx, file.node.ID)
	} else {
		name, _, err = file.dir.place(ctx, file.at, false)
	}
	if err != nil {
		return revision.NoNode, err
	}
	node, moved := a.vacated[entry.Address.Context]
	if isLink {
		if moved = file.origin != nil; moved {
			node = file.origin.node.ID
		}
	}
	if !moved {
		return a.Editor.Add(ctx, file.dir.id, name, entry)
	}
	if err := a.Editor.Move(ctx, node, file.dir.id, name); err != nil {
		return node, err
	}
	return node, a.Editor.Set(ctx, node, entry)
}
