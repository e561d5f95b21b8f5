package repository

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// publication is one attempt at a push, against one snapshot.
type publication struct {
	uploader
	Pushed
	Force, Merge bool
	branch       *branch
	// local is the repository's metadata as it was here, if the remote may be new.
	local    metadata.Metadata
	sentTags map[string]*pendingTag
	changes  remote.Update
	// reached holds, by linked repository, the tips that were published there.
	reached map[storage.ID][]storage.Hash
}

func (p *publication) run(ctx context.Context, tip storage.Hash) (err error) {
	snapshot, b := p.uplink.snapshot, p.branch
	theirs, published := snapshot.Branches[b.ID]
	if rival, taken := remoteBranch(snapshot, b.name()); taken && rival.ID != b.ID {
		return errorf(ErrDiverged, "the remote has another branch named %s; sync, which joins the two", rival.Name())
	}
	change := remote.BranchUpdate{ID: b.ID, Tip: remote.Swap{Old: theirs.Tip}, Force: p.Force}
	p.Pushed = Pushed{
		Branch: b.ID, BranchName: b.name(), IsDefault: b.ID == p.state.Metadata.ID(remote.KeyDefaultBranch), Local: tip,
		Old: theirs.Tip, Created: !published || theirs.Archived, Repository: p.state.ID, Location: p.config.Remote,
	}
	if p.Created {
		change.Create = p.describeNew(snapshot)
	}
	if !published && len(change.Create.Stack) > 0 {
		// The branch may have been rewritten to before its start.
		change.Tip.Old, change.Force = change.Create.Stack[0].Revision, true
	}
	if p.New, err = p.fit(ctx, tip, change.Tip.Old, published); err != nil {
		return err
	}
	if change.Tip.New = p.New.Signature; p.Created || change.Tip.Old != change.Tip.New {
		p.changes.Branches = append(p.changes.Branches, change)
	}
	// A real push leaves this to the remote.
	if p.options.DryRun && !p.Created && change.Tip.Old != change.Tip.New {
		if err := requireUnprotected(theirs); err != nil {
			return err
		}
	}
	if err := p.addTags(ctx, snapshot); err != nil {
		return err
	}
	if err := p.send(ctx, snapshot, change); err != nil {
		return err
	}
	p.Fragments, p.Bytes = p.fragments, p.bytes
	if len(p.changes.Branches) == 0 && p.changes.Metadata.IsZero() || p.options.DryRun {
		return nil
	}
	if err := p.update(ctx, p.changes); err != nil || p.Created || !p.changes.Metadata.IsZero() {
		return err
	}
	// Only the tip has changed, so there is no need to ask.
	moved := *snapshot
	moved.Branches, theirs.Tip = maps.Clone(snapshot.Branches), change.Tip.New
	moved.Branches[b.ID] = theirs
	p.observe(&moved)
	return nil
}

// describeNew leaves the branches that the remote lacks out of the new one's stack, for
// Epic's client needs every one in it.
func (p *publication) describeNew(snapshot *remote.Snapshot) *remote.NewBranch {
	m, stack, root := p.branch.Metadata, p.branch.described().Stack(), snapshot.Metadata.ID(remote.KeyDefaultBranch)
	var start storage.Hash
	if len(stack) > 0 {
		start = stack[0].Revision
	}
	stack = slices.DeleteFunc(stack, func(point remote.BranchPoint) bool { return snapshot.Branches[point.Branch].Metadata == nil })
	if len(stack) == 0 && !root.IsZero() {
		stack = []remote.BranchPoint{{Branch: root, Revision: start}}
	}
	return &remote.NewBranch{Name: p.branch.name(), Category: m.Text(remote.KeyCategory), Creator: m.Text(remote.KeyCreator), Stack: stack}
}

// fit returns the revision to publish for a tip: itself, a merge with the remote's, or one
// more on top if it names another branch, to which a sync by Epic's client would move.
func (p *publication) fit(ctx context.Context, tip, theirs storage.Hash, published bool) (*revision.Revision, error) {
	state, err := p.revision(ctx, tip)
	if err != nil || tip == theirs {
		return state, err
	}
	if published && !p.Force {
		if follows, err := p.follows(ctx, theirs, tip); err != nil {
			return nil, err
		} else if !follows {
			return p.reconcile(ctx, state, theirs)
		}
	}
	if m, err := state.Metadata(ctx); err != nil || m.ID(revision.KeyBranch) == p.branch.ID {
		return state, err
	}
	editor, err := state.Edit(ctx, nil)
	if err != nil {
		return nil, err
	}
	return p.sealMove(ctx, p.branch, editor, tip)
}

// sealMove makes a revision that only takes a branch to a tip's files.
func (r *Repository) sealMove(ctx context.Context, b *branch, editor *revision.Editor, tip storage.Hash) (*revision.Revision, error) {
	message := fmt.Sprintf("Move %s to revision %s", b.name(), tip)
	return r.sealOn(ctx, b.ID, editor, metadata.Metadata{metadata.Text(revision.KeyMessage, message)})
}

// reconcile deals with a remote tip that the branch does not follow from.
func (p *publication) reconcile(ctx context.Context, ours *revision.Revision, theirs storage.Hash) (*revision.Revision, error) {
	tip, err := p.revision(ctx, theirs)
	if err != nil {
		return nil, err
	}
	if behind, err := p.isAncestor(ctx, ours.Signature, theirs); behind || err != nil {
		p.Behind = true
		return tip, err
	}
	if merged, err := p.isAncestor(ctx, theirs, ours.Signature); err != nil {
		return nil, err
	} else if merged {
		// It came in through another branch, and the remote needs it as a first parent.
		editor, err := p.editTowards(ctx, theirs, ours.Signature, ours.Signature)
		if err != nil {
			return nil, err
		}
		return p.sealMove(ctx, p.branch, editor, ours.Signature)
	}
	diverged := errorf(ErrDiverged, "the remote's %s has revisions that this one lacks", p.branch.name())
	if !p.Merge {
		return nil, diverged
	}
	editor, err := tip.Edit(ctx, ours)
	if err != nil {
		return nil, err
	}
	result, err := merge.Apply(ctx, p.store, editor, merge.Sides{Ours: tip, Theirs: ours}, merge.Options{Driver: merge.NoContent})
	switch {
	case errors.Is(err, merge.ErrUnrelated):
		return nil, diverged
	case err != nil:
		return nil, err
	case len(result.Conflicts) > 0:
		return nil, fmt.Errorf("%w, and both changed %s", diverged, result.Conflicts[0].Path)
	}
	m, err := ours.Metadata(ctx)
	if err != nil {
		return nil, err
	}
	p.Merged = true
	return p.sealOn(ctx, p.branch.ID, editor, metadata.Metadata{
		metadata.Text(revision.KeyMessage, m.Text(revision.KeyMessage)), metadata.Number(revision.KeyServerMerge, 1), metadata.Text(revision.KeyMergedBy, p.identity()),
	})
}

// send uploads all that the changes name.
func (p *publication) send(ctx context.Context, snapshot *remote.Snapshot, change remote.BranchUpdate) (err error) {
	tips := []storage.Hash{change.Tip.New}
	if change.Create != nil && len(change.Create.Stack) > 0 {
		tips = append(tips, change.Create.Stack[0].Revision)
	}
	for _, tag := range p.sentTags {
		tips = append(tips, tag.Revision)
	}
	// Other branches would only be read for nothing: what they have is found by asking.
	had := []storage.Hash{snapshot.DefaultBranch().Tip}
	for id := range p.state.Branches {
		had = append(had, snapshot.Branches[id].Tip)
	}
	if p.Revisions, err = revision.Missing(ctx, p.store, tips, p.relevant(ctx, had, change)); err != nil {
		return err
	}
	if err := p.publishLinks(ctx, snapshot); err != nil {
		return err
	}
	return p.sendRevisions(ctx, p.Revisions)
}

// relevant keeps a push of a few revisions on top of the remote's from reading other branches.
func (p *publication) relevant(ctx context.Context, had []storage.Hash, change remote.BranchUpdate) []storage.Hash {
	if change.Create != nil || len(p.sentTags) > 0 {
		return had
	}
	for state := p.New; state != nil && state.Parents[1].IsZero() && !state.Signature.IsZero(); state, _ = p.revision(ctx, state.Parents[0]) {
		if state.Signature == change.Tip.Old || state.Parents[0] == change.Tip.Old {
			return []storage.Hash{change.Tip.Old}
		} else if !p.store.IsWork(storage.Address{Hash: state.Signature}) {
			break
		}
	}
	return had
}
