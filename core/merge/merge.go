package merge

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// ErrUnrelated reports two revisions with no common ancestor. To merge them all the
// same, give the empty revision as the base.
var ErrUnrelated = errors.New("the revisions have no common ancestor")

// Sides are the revisions of a merge.
type Sides struct {
	// Base, if nil, is found from the history. Several bases are merged into one,
	// which is held in memory.
	Base         *revision.Revision
	Ours, Theirs *revision.Revision
}

// Options adjust a merge. The zero value merges each file with its DriverFor.
type Options struct {
	// Driver chooses by path how to merge a plain file whose content both sides
	// changed. Where it returns nil, the file is a conflict. See NoContent.
	Driver func(path string) diff.Driver
	Labels diff.Labels
	// ShowBase adds the base's lines to conflict markers.
	ShowBase bool
	// OnMerged, unless nil, is given the content that a driver made, which Preview does not store.
	OnMerged func(hash storage.Hash, content []byte)
}

// Result is what a merge did to our tree. Both lists are in order of path.
type Result struct {
	// Bases holds the base that was given, or those that were found.
	Bases []*revision.Revision
	// Changes includes what was done about conflicts.
	Changes   []Change
	Conflicts []Conflict
}

// Change is a difference between our tree and the merged one. Its first fields
// mean what they do in a diff.Change.
type Change struct {
	Action     revision.Action
	Path, From string
	// Old and New are zero where the node is absent, and for a directory.
	Old, New revision.Entry
	// Merged says that the content was made by a driver, from both sides.
	Merged bool
	// MetadataChanged says that a node of ours has other file metadata or link
	// settings now. That may be all that changed, even in a directory.
	MetadataChanged bool
}

// Apply merges their changes into an editor, which must have been started from
// sides.Ours and not used yet. Conflicts are not errors: each is left in the tree
// as its Kind describes. After an error the editor is of no further use.
func Apply(ctx context.Context, store storage.Immutable, editor *revision.Editor, sides Sides, options Options) (*Result, error) {
	if editor.Parents()[0] != sides.Ours.Signature {
		return nil, errors.New("the editor of a merge must start from our revision")
	}
	m, err := plan(ctx, newWorkspace(store), store, sides, options, 0)
	if err != nil {
		return nil, err
	}
	if err := m.apply(ctx, editor); err != nil {
		return nil, err
	}
	return &m.result, m.keepConflictBases(ctx)
}

// Preview returns what Apply would, and writes nothing. So the content that only
// Apply stores, such as that of merged files, cannot be read at its addresses.
func Preview(ctx context.Context, store storage.Immutable, sides Sides, options Options) (*Result, error) {
	m, err := plan(ctx, newWorkspace(store), discard{store}, sides, options, 0)
	if err != nil {
		return nil, err
	}
	return &m.result, nil
}

// The indexes of the three sides.
const (
	base = iota
	ours
	theirs
)

func opposite(side int) int { return ours + theirs - side }

// merger holds the plan of one merge.
type merger struct {
	Options
	workspace
	// out takes new content.
	out storage.Immutable
	// depth is how many merges wait for this one to make their base.
	depth int

	revisions [3]*revision.Revision
	trees     [3]*revision.Tree
	links     [3]map[revision.NodeID]revision.LinkSettings
	// changes holds what ours and theirs did to the base.
	changes [3][]diff.Change
	// described holds the paths whose attributes they may have changed.
	described [3][]string

	files  []*file
	byNode [3]map[revision.NodeID]*file // made on demand
	root   *slot
	result Result
}

// plan decides a merge. It writes nothing but merged content, to out.
func plan(ctx context.Context, shared workspace, out storage.Immutable, sides Sides, options Options, depth int) (m *merger, err error) {
	m = &merger{Options: options, workspace: shared, out: out, depth: depth}
	m.revisions = [3]*revision.Revision{sides.Base, sides.Ours, sides.Theirs}
	m.result.Bases = []*revision.Revision{sides.Base}
	if sides.Base == nil {
		if err := m.findBase(ctx); err != nil {
			return nil, err
		}
	}
	for _, step := range []func(context.Context) error{
		m.open, m.findChanges, m.trackFiles, m.resolveFiles, m.followDirectories, m.layOut, m.assignIDs, m.report,
	} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (m *merger) open(ctx context.Context) (err error) {
	for side, r := range m.revisions {
		if m.trees[side], err = r.Tree(ctx); err != nil {
			return err
		}
		if m.links[side], err = r.LinkSettings(ctx); err != nil {
			return err
		}
	}
	return nil
}

// pick merges one value. It returns ours, and false, if the sides changed it differently.
func pick[T comparable](base, ours, theirs T) (T, bool) {
	if ours == base {
		return theirs, true
	}
	return ours, theirs == base || theirs == ours
}
