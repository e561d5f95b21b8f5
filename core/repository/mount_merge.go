package repository

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// mountMerge is the part of an operation that is in a mount. Its result so far is the mount's pin.
type mountMerge struct {
	Path       string          `json:"path"`
	Repository storage.ID      `json:"repository"`
	Ours       storage.Hash    `json:"ours"`
	Theirs     storage.Hash    `json:"theirs"`
	Original   storage.Hash    `json:"original"`
	Parents    [2]storage.Hash `json:"parents"`
}

// mergeIn returns nil unless an operation, which may be nil, merges in a mount.
func (op *operation) mergeIn(m *mount) *mountMerge {
	if op != nil && m != nil {
		if i := slices.IndexFunc(op.Mounts, func(part *mountMerge) bool { return part.Repository == m.Pin.Repository && sameFold(part.Path, m.Path) }); i >= 0 {
			return op.Mounts[i]
		}
	}
	return nil
}

// errUnseenConflict reports conflicts that cannot be resolved here.
var errUnseenConflict = errorf(ErrConflicts, "the two sides conflict in files that are not mounted or not in the view, so they cannot be merged here")

// showMerge converts the paths of a mounted repository's merge, and leaves out those that are not mounted.
func (r *Repository) showMerge(result *merge.Result) error {
	if r.at == nil {
		return nil
	}
	var shown []merge.Change
	for _, c := range result.Changes {
		c.From = r.shownPath(c.From)
		if c.Path, _ = r.onDisk(c.Path); r.at.holds(c.Path) {
			shown = append(shown, c)
		}
	}
	result.Changes = shown
	for i := range result.Conflicts {
		c := &result.Conflicts[i]
		c.Path, _ = r.onDisk(c.Path)
		isShown := r.at.holds(c.Path) && (r.at.Path == "" || !r.top.view().ExcludesPath(r.at.Path, true))
		for _, v := range []*merge.Version{&c.Base, &c.Ours, &c.Theirs} {
			if v.Exists() {
				v.Path, _ = r.onDisk(v.Path)
				v.Repository, isShown = r.state.ID, isShown && r.at.holds(v.Path)
			}
		}
		if !isShown {
			return errUnseenConflict
		}
	}
	return nil
}

// pinChange is a link that their side moved to another revision of the same repository.
type pinChange struct {
	path               string
	base, ours, theirs revision.Entry
	// disputed says that ours did too.
	disputed bool
}

func pinChanges(result *merge.Result) (found []pinChange) {
	moved := func(a, b revision.Entry) bool {
		return a.Type == revision.Link && b.Type == revision.Link && a.Address.Context == b.Address.Context && a.Address.Hash != b.Address.Hash
	}
	for _, c := range result.Changes {
		if c.Action == revision.Modified && moved(c.Old, c.New) {
			found = append(found, pinChange{c.Path, c.Old, c.Old, c.New, false})
		}
	}
	for _, c := range result.Conflicts {
		if (c.Kind == merge.BothModified || c.Kind == merge.BothAdded) && moved(c.Ours.Entry, c.Theirs.Entry) && c.Path == c.Ours.Path {
			found = append(found, pinChange{c.Path, c.Base.Entry, c.Ours.Entry, c.Theirs.Entry, true})
		}
	}
	return found
}

// mergeLinks carries a merge of trees on into the links that follow branches. Where that cannot
// be done, a link that both sides moved stays a conflict.
func (r *Repository) mergeLinks(ctx context.Context, op *operation, editor *revision.Editor, result *merge.Result) error {
	changes := pinChanges(result)
	if len(changes) == 0 {
		return nil
	}
	links, err := r.linksOf(ctx, op.Ours)
	if err != nil {
		return err
	}
	for _, change := range changes {
		m := links.link(change.path)
		if m == nil {
			continue
		}
		within, err := r.mergeLink(ctx, op, m, change)
		switch {
		case errors.Is(err, errUnseenConflict), errors.Is(err, merge.ErrUnrelated), errors.Is(err, ErrNoFile):
			r.warnf("%v", m.blame(err))
			continue
		case errors.Is(err, errClosed) || err == nil && within == nil:
			continue
		case err != nil:
			return m.blame(err)
		}
		if err := r.recordLink(ctx, editor, m); err != nil {
			return err
		}
		result.Conflicts = append(slices.DeleteFunc(result.Conflicts, func(c merge.Conflict) bool { return c.Path == change.path }), within.Conflicts...)
		result.Changes = append(slices.DeleteFunc(result.Changes, func(c merge.Change) bool { return c.Path == change.path }), within.Changes...)
		if m.isChanged() {
			result.Changes = append(result.Changes, merge.Change{Action: revision.Modified, Path: m.Path, From: m.Path, Old: change.ours, New: m.Pin.entry()})
		}
	}
	slices.SortStableFunc(result.Changes, func(a, b merge.Change) int { return strings.Compare(a.Path, b.Path) })
	return nil
}

// mergeLink gives one of our links the pin that it should have after a merge, and returns what
// was merged in it. That is nil if the merge of trees stands.
func (r *Repository) mergeLink(ctx context.Context, op *operation, m *mount, change pinChange) (*merge.Result, error) {
	base, ours, theirs := change.base.Address.Hash, change.ours.Address.Hash, change.theirs.Address.Hash
	source, err := r.branchOf(ctx, op.Theirs)
	switch {
	case err != nil:
		return nil, err
	case m.follows() && op.IgnoreLinks:
		return &merge.Result{}, nil
	case !change.disputed && (!m.follows() || op.Kind != KindMerge || source == r.here.Branch):
		return nil, nil
	}
	inner, err := r.descend(ctx, m)
	if err != nil {
		return nil, err
	} else if !m.follows() && op.Kind != KindStash {
		return nil, refusePins(op, m, theirs)
	}
	if other, err := inner.directoryPath(ctx, pin{Revision: theirs, Directory: change.theirs.Target}); err != nil || !sameFold(other, m.Source) {
		return nil, err
	}
	leads := func(older, newer storage.Hash) (is bool) {
		if err == nil {
			is, err = inner.isAncestor(ctx, older, newer)
		}
		return is
	}
	// A pick of all that one side did since the base is a merge too.
	isMerge := op.Kind == KindMerge || op.Kind != KindStash && leads(base, ours) && leads(base, theirs)
	isBehind, isAhead := isMerge && leads(ours, theirs), isMerge && change.disputed && leads(theirs, ours)
	switch {
	case err != nil:
		return nil, err
	case isAhead:
		return &merge.Result{}, nil
	case !isBehind && !change.disputed:
		return nil, nil
	case isBehind && (op.Kind != KindMerge || !inner.needsMergeRevision(ctx, source, ours, theirs)):
		return &merge.Result{}, inner.repin(ctx, theirs)
	}
	part := &operation{Kind: op.Kind, Ours: ours, Theirs: theirs, Parents: [2]storage.Hash{ours, theirs}}
	if op.Parents[0] != op.Ours {
		part.Parents = [2]storage.Hash{theirs, ours}
	}
	if !isMerge {
		part.Base, part.Parents[1] = &base, storage.Hash{}
	} else if inner.isOwn(ctx, part.Parents[1]) && (op.Kind == KindRebase || !inner.isOwn(ctx, part.Parents[0])) {
		slices.Reverse(part.Parents[:]) // A push needs the branch's tip on the first-parent line.
	}
	return inner.mergeMount(ctx, op, part)
}

// refusePins stops a merge of branches that pin a link differently. Any other operation cannot be
// prepared for that, so there it is a conflict.
func refusePins(op *operation, m *mount, theirs storage.Hash) error {
	if op.Kind != KindMerge {
		return nil
	}
	return errorf(ErrPinsDiffer, "both sides moved it, ours to %.12s and theirs to %.12s; take theirs with `lore link update %s --pin %[2]s`, "+
		"commit, and try again", m.Pin.Revision.String(), theirs.String(), m.Path)
}

// isOwn reports whether a revision is known to be of the branch that the repository is on.
func (r *Repository) isOwn(ctx context.Context, signature storage.Hash) bool {
	named, _ := r.branchOf(ctx, signature)
	return named == r.here.Branch
}

// needsMergeRevision reports whether a pin that follows from ours is work on the mirror of the branch
// that is merged, which this one's mirror must get too. That of a parent branch is taken as it is.
func (r *Repository) needsMergeRevision(ctx context.Context, source storage.ID, ours, theirs storage.Hash) bool {
	if named, _ := r.branchOf(ctx, theirs); named != source || named == r.here.Branch {
		return false
	}
	isParent := slices.ContainsFunc(r.top.branch().described().Stack(), func(point remote.BranchPoint) bool { return point.Branch == source })
	follows, _ := r.follows(ctx, ours, theirs)
	return !isParent || !follows && r.isOwn(ctx, ours)
}

// mergeMount merges in the mount that was entered, as a part of an operation, and pins the result.
func (r *Repository) mergeMount(ctx context.Context, op, part *operation) (*merge.Result, error) {
	part.Metadata = blob{metadata.Metadata{metadata.Text(revision.KeyMessage, op.Metadata.Text(revision.KeyMessage))}}
	result, made, err := r.mergeTrees(ctx, part)
	if err == nil {
		made, err = r.withParents(ctx, part, made)
	}
	if err = cmp.Or(err, context.Cause(ctx)); err != nil {
		return nil, err
	}
	if part.Parents[1].IsZero() && len(result.Conflicts) == 0 {
		if same, err := r.haveSameFiles(ctx, made.Parents[0], made.Signature); same || err != nil {
			return result, cmp.Or(err, r.repin(ctx, made.Parents[0]))
		}
	}
	if err := r.repin(ctx, made.Signature); err != nil {
		return nil, err
	}
	op.Mounts = append(append(op.Mounts, part.Mounts...), &mountMerge{r.at.Path, r.state.ID, part.Ours, part.Theirs, made.Signature, part.Parents})
	return result, nil
}

// describeMountMerges lists the revisions that an operation without conflicts made in the mounts on disk.
func (r *Repository) describeMountMerges(ctx context.Context, op *operation) (all []*Committed, _ error) {
	l := r.here.Mounts.Layout
	for _, part := range op.Mounts {
		m := l.find(func(m *mount) bool { return m.isOpen() && op.mergeIn(m) == part })
		if m == nil {
			continue
		}
		inner, err := r.reach(ctx, l, m)
		if err != nil {
			return nil, err
		}
		made, err := inner.revision(ctx, part.Original)
		if err != nil {
			return nil, err
		}
		committed, err := inner.describeCommit(ctx, made)
		if all = append(all, committed); err != nil {
			return nil, err
		}
	}
	return all, nil
}
