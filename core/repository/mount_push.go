package repository

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// publishLinks sends the linked repositories what the revisions of a push pin, before anything
// names it. Those that were only read are not asked, unless they may need a mirrored branch.
func (p *publication) publishLinks(ctx context.Context, snapshot *remote.Snapshot) (err error) {
	// A push of tags alone has no branch.
	tipHasLinks := p.branch != nil && p.New.HasLinks()
	if !tipHasLinks && !slices.ContainsFunc(p.Revisions, (*revision.Revision).HasLinks) {
		return nil
	}
	if p.branch != nil && p.Old != p.New.Signature {
		if err := requireUnprotected(snapshot.Branches[p.branch.ID]); err != nil {
			return err
		}
	}
	// Links outside a mounted directory count too, and the branch need not be the current one.
	whole := *p.uploader.Repository
	if whole.top, whole.at, whole.here = p.workingTree(), nil, (&instance{Branch: p.Branch}); tipHasLinks {
		since := p.Old
		if p.Created {
			since = storage.Hash{}
		}
		err = whole.eachNewLink(ctx, since, p.New.Signature, func(inner *Repository) error { return p.publishTip(ctx, inner) })
	}
	for _, state := range slices.Backward(p.Revisions) {
		if err == nil && state.HasLinks() {
			err = whole.eachNewLink(ctx, state.Parents[0], state.Signature, func(inner *Repository) error { return p.publishPin(ctx, inner) })
		}
	}
	if failure, isBlamed := errors.AsType[*MountError](err); isBlamed {
		failure.Path = p.shownPath(failure.Path)
	}
	for _, pushed := range p.Earlier {
		pushed.Mount.Path = p.shownPath(pushed.Mount.Path)
	}
	return err
}

// eachNewLink enters the links of a revision that an earlier one lacks, or pins otherwise.
func (r *Repository) eachNewLink(ctx context.Context, earlier, later storage.Hash, visit func(*Repository) error) error {
	had, err := r.linksOf(ctx, earlier)
	if err != nil {
		return err
	}
	links, err := r.linksOf(ctx, later)
	for _, m := range links {
		if old := had.link(m.Path); err != nil || old != nil && old.Pin == m.Pin || r.isWithinRepository(m.Pin.Repository) {
			continue
		}
		var inner *Repository
		if inner, err = r.enter(ctx, m); err == nil {
			err = m.blame(visit(inner))
		}
	}
	return err
}

func (r *Repository) isWork(signature storage.Hash) bool {
	return r.store.IsWork(storage.Address{Hash: signature})
}

// publishTip moves a link's branch to its pin if that was committed on it here. Otherwise it makes
// the mirrored branch, if the user may.
func (p *publication) publishTip(ctx context.Context, inner *Repository) error {
	pinned := inner.here.Revision
	if !inner.isWork(pinned) || !inner.isOwn(ctx, pinned) {
		if known := inner.branch(); inner.at.follows() && (known == nil || !known.Published) {
			p.offer(ctx, inner, pinned)
		}
		return nil
	}
	b, err := inner.mirror(ctx, p.branch, pinned)
	if err == nil {
		pinned, err = inner.pastCarrier(ctx, b, pinned)
	}
	if err == nil {
		err = p.publishIn(ctx, inner, b, pinned)
	}
	if _, isFurtherIn := errors.AsType[*MountError](err); errors.Is(err, ErrDiverged) && !isFurtherIn {
		return errorf(ErrLinkDiverged, "others have added to %s in its repository", b.name())
	}
	return err
}

// pastCarrier returns the revision that takes a branch to a pin. That is the pin, unless the remote's
// tip only carries an earlier one as its second parent: no pin ever follows from such a tip.
func (r *Repository) pastCarrier(ctx context.Context, b *branch, pinned storage.Hash) (storage.Hash, error) {
	tip, err := r.revision(ctx, b.Remote)
	if err != nil || tip.Parents[1].IsZero() || tip.Parents[1] == pinned {
		return pinned, err
	}
	if follows, err := r.isAncestor(ctx, tip.Signature, pinned); follows || err != nil {
		return pinned, err
	}
	if follows, err := r.isAncestor(ctx, tip.Parents[1], pinned); !follows {
		return pinned, err
	}
	if same, err := r.haveSameFiles(ctx, tip.Signature, tip.Parents[1]); !same {
		return pinned, err
	}
	editor, err := r.editTowards(ctx, tip.Signature, pinned, pinned)
	if err != nil {
		return pinned, err
	}
	carrier, err := r.sealMove(ctx, b, editor, pinned)
	if err != nil {
		return pinned, err
	}
	return carrier.Signature, nil
}

// offer makes a link's mirrored branch at its pin. Nothing depends on that.
func (p *publication) offer(ctx context.Context, inner *Repository, pinned storage.Hash) {
	b, err := inner.mirror(ctx, p.branch, pinned)
	if err == nil && !b.Published {
		err = p.publishIn(ctx, inner, b, pinned)
	}
	if err != nil && !errors.Is(err, remote.ErrDenied) && !errors.Is(err, remote.ErrNoRepository) && !errors.Is(err, ErrNoRemote) && ctx.Err() == nil {
		p.warnf("%s gets no branch %s: %v", inner.at.name(), p.branch.name(), err)
	}
}

// publishPin sees to it that some branch leads to a pin, for a remote keeps nothing else. That is
// the one it was committed on if it can be, and otherwise one of its own.
func (p *publication) publishPin(ctx context.Context, inner *Repository) error {
	pinned := inner.here.Revision
	if !inner.isWork(pinned) {
		return nil
	}
	inner.needAllBranches()
	snapshot, err := inner.snapshot(ctx)
	if err != nil {
		return err
	}
	tips := p.reached[inner.state.ID]
	for _, b := range inner.state.Branches {
		tips = append(tips, b.Remote)
	}
	named, err := inner.branchOf(ctx, pinned)
	if err != nil {
		return err
	}
	if missing, err := revision.Missing(ctx, inner.store, []storage.Hash{pinned}, append(tips, snapshot.Branches[named].Tip)); len(missing) == 0 {
		return err
	}
	if theirs, published := snapshot.Branches[named]; published && !theirs.Archived && !theirs.Protected() {
		if follows, err := inner.follows(ctx, theirs.Tip, pinned); err != nil {
			return err
		} else if follows {
			return p.publishIn(ctx, inner, inner.track(theirs), pinned)
		}
	}
	name := fmt.Sprintf("pinned/%.12s", pinned.String())
	if theirs, published := remoteBranch(snapshot, name); published && theirs.Tip == pinned {
		return nil
	}
	return p.publishIn(ctx, inner, inner.startBranch(newID(), name, "", snapshot.DefaultBranch(), pinned), pinned)
}

func (p *publication) publishIn(ctx context.Context, inner *Repository, b *branch, tip storage.Hash) error {
	pushed, err := inner.publishMounted(ctx, b, tip)
	if err == nil {
		ensure(&p.reached)
		p.reached[inner.state.ID], p.Earlier = append(p.reached[inner.state.ID], tip), append(p.Earlier, pushed...)
	}
	return err
}

// publishMounted is publish for a mounted repository, which is never made or overwritten. It returns
// the pushes that changed anything, the innermost first.
func (r *Repository) publishMounted(ctx context.Context, b *branch, tip storage.Hash) ([]*Pushed, error) {
	if _, err := r.snapshot(ctx); err != nil {
		return nil, err
	}
	pushed, _, err := r.publish(ctx, b, tip, PushOptions{})
	if err != nil {
		return nil, err
	}
	all := pushed.Earlier
	if pushed.Mount, pushed.Earlier = new(r.at.name()), nil; pushed.Created || pushed.Old != pushed.New.Signature {
		all = append(all, pushed)
	}
	return all, nil
}

// mirror returns the branch that a link is on. If its repository lacks that, it starts one like
// the outer repository's, where the work that leads to a pin began.
func (r *Repository) mirror(ctx context.Context, like *branch, pinned storage.Hash) (*branch, error) {
	r.needAllBranches()
	snapshot, err := r.snapshot(ctx)
	if err != nil {
		return nil, err
	}
	if theirs, published := snapshot.Branches[r.here.Branch]; published {
		return r.track(theirs), nil
	} else if !r.at.follows() {
		return nil, fmt.Errorf("%w: %s", remote.ErrNoBranch, r.here.Branch)
	}
	start, err := r.revision(ctx, pinned)
	for err == nil && r.isOwn(ctx, start.Signature) && !start.Parents[0].IsZero() {
		start, err = r.revision(ctx, start.Parents[0])
	}
	if err != nil {
		return nil, err
	}
	named, err := r.branchOf(ctx, start.Signature)
	parent, known := snapshot.Branches[named]
	if !known || parent.Archived || !parent.CanBeParent() {
		parent = snapshot.DefaultBranch()
	}
	name := like.name()
	if _, isTaken := remoteBranch(snapshot, name); isTaken {
		name += "-" + like.ID.String() // As Epic's client has it.
	}
	return r.startBranch(like.ID, name, like.Metadata.Text(remote.KeyCategory), parent, start.Signature), err
}

// startBranch adds one to a mounted repository, with no work of its own yet.
func (r *Repository) startBranch(id storage.ID, name, category string, parent remote.Branch, start storage.Hash) *branch {
	stack := append([]remote.BranchPoint{{Branch: parent.ID, Revision: start}}, parent.Stack()...)
	b := r.addBranch(id, remote.NewBranch{Name: name, Category: category, Creator: r.identity(), Stack: stack})
	b.Shared = start
	return b
}

// keepPushed takes into the state what a push, which ran without the lock, did in mounted repositories.
func (r *Repository) keepPushed(seen map[storage.ID]*mountedState) {
	for id, then := range seen {
		now := r.mountedState(id)
		ensure(&now.Branches)
		now.Location, now.Metadata = cmp.Or(now.Location, then.Location), then.Metadata
		for id, b := range then.Branches {
			if kept := now.Branches[id]; kept != nil && kept.Tip != b.Tip {
				kept.Published, kept.Remote = b.Published, b.Remote
			} else if kept != nil || b.Published {
				now.Branches[id] = b
			}
		}
	}
}
