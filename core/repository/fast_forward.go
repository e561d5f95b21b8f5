package repository

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// fork is where the current revision's line and another part ways, given that a fast-forward
// makes copies. Its revisions are the last that are alike on each side.
type fork struct {
	ours, theirs storage.Hash
}

// base returns the base for a merge, or nil if that is to be found from history. The common
// ancestor would make what was copied look new, and so redo it where it has been undone.
func (f fork) base() *storage.Hash {
	if f.theirs.IsZero() {
		return nil
	}
	return &f.theirs
}

// lastCopies returns the fork of the current revision and another. It is zero unless one side
// starts with copies of the other's revisions.
func (r *Repository) lastCopies(ctx context.Context, theirs *revision.Revision) (f fork, _ error) {
	ours, err := r.revision(ctx, r.here.Revision)
	if err != nil || ours.Signature.IsZero() {
		return f, err
	}
	bases, err := merge.Bases(ctx, r.store, ours, theirs)
	if err != nil || len(bases) > 1 {
		return f, err
	}
	var start storage.Hash
	if len(bases) == 1 {
		start = bases[0].Signature
	}
	var lines [2][]*revision.Revision
	for i, tip := range []*revision.Revision{theirs, ours} {
		var follows bool
		if lines[i], follows, err = r.firstParentLine(ctx, start, tip); !follows {
			return f, err
		}
	}
	for i := range min(len(lines[0]), len(lines[1])) {
		// Offline, a merge that has all else that it needs is not refused for this.
		if alike, err := r.areAlike(ctx, lines[0][i], lines[1][i]); isUnavailable(err) {
			break
		} else if !alike {
			return f, err
		}
		f = fork{ours: lines[1][i].Signature, theirs: lines[0][i].Signature}
	}
	return f, nil
}

// areAlike reports whether two revisions differ in no more than a copy does from its original.
func (r *Repository) areAlike(ctx context.Context, a, b *revision.Revision) (bool, error) {
	if a.Parents[1] != b.Parents[1] {
		return false, nil
	}
	one, err := a.Metadata(ctx)
	if err != nil {
		return false, err
	}
	other, err := b.Metadata(ctx)
	if err != nil || authorshipOf(one) != authorshipOf(other) {
		return false, err
	}
	return r.haveSameFiles(ctx, a.Signature, b.Signature)
}

// firstParentLine returns the revisions after one and up to another, oldest first. It reports
// false if the first is not on the second's line.
func (r *Repository) firstParentLine(ctx context.Context, after storage.Hash, tip *revision.Revision) (line []*revision.Revision, _ bool, err error) {
	start, err := r.revision(ctx, after)
	for err == nil && tip.Number > start.Number {
		line = append(line, tip)
		tip, err = r.revision(ctx, tip.Parents[0])
	}
	slices.Reverse(line)
	return line, err == nil && tip.Signature == after, err
}

// fastForward returns nil if the other revision does not follow from the current one, or from
// the one of which that is a copy.
func (r *Repository) fastForward(ctx context.Context, theirs *revision.Revision, copies fork) (*Merged, error) {
	after := r.here.Revision
	if copies.theirs == theirs.Signature {
		return &Merged{Kind: KindMerge, Incoming: theirs.Signature, UpToDate: true}, nil
	} else if copies.ours == after {
		after = copies.theirs
	}
	line, follows, err := r.firstParentLine(ctx, after, theirs)
	if !follows {
		return nil, err
	}
	tip := line[0]
	for first, i := r.here.Revision, 0; i < len(line); first, i = tip.Signature, i+1 {
		m, err := line[i].Metadata(ctx)
		if tip = line[i]; err == nil && (first != tip.Parents[0] || m.ID(revision.KeyBranch) != r.here.Branch) {
			tip, err = r.copyOnto(ctx, first, tip)
		}
		if err != nil {
			return nil, err
		}
	}
	merged := &Merged{Kind: KindMerge, Incoming: theirs.Signature, FastForward: true}
	if merged.Files, err = r.checkout(ctx, tip.Signature, checkoutOptions{}); err != nil {
		return nil, err
	}
	r.advance(tip.Signature)
	merged.Committed, err = r.describeCommit(ctx, tip)
	return merged, err
}

// refuseFastForward says why a revision's first parents do not lead to the current one.
func (r *Repository) refuseFastForward(ctx context.Context, theirs *revision.Revision, name string) error {
	if merged, err := r.isAncestor(ctx, r.here.Revision, theirs.Signature); err != nil {
		return err
	} else if merged {
		return errorf(ErrDiverged, "%s has merged %s, so they make no straight line; rebase it first, or merge", name, r.branch().name())
	}
	return errorf(ErrDiverged, "%s has moved on since %s left it; rebase that first, or merge", r.branch().name(), name)
}
