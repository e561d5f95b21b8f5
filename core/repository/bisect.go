package repository

import (
	"context"

	"github.com/lorebridge/lorebridge/core/revision"
)

// Bisection is one step of a search for the revision that brought some change.
type Bisection struct {
	// Start lacks the change and End has it. The working tree went to their midpoint.
	Start, End *revision.Revision
	*Synced
	// Left counts the revisions that may have brought it. If that is 1, the midpoint did.
	Left int
	// Numbered says that the three are on the working tree's branch, where @NUMBER names them.
	Numbered bool
}

// Bisect syncs to the middle of the first-parent line after one revision and up to another.
// The working tree stays on its branch if that leads through them.
func (r *Repository) Bisect(ctx context.Context, start, end string) (*Bisection, error) {
	return changing(ctx, r, "bisect", func() (*Bisection, error) {
		if err := r.requireSettled(ctx, false); err != nil {
			return nil, err
		}
		first, err := r.resolve(ctx, start)
		if err != nil {
			return nil, err
		}
		last, err := r.resolve(ctx, end)
		if err != nil {
			return nil, err
		}
		line, follows, err := r.firstParentLine(ctx, first.Signature, last.Revision)
		if err != nil {
			return nil, err
		} else if !follows || len(line) == 0 {
			return nil, errorf(ErrInvalid, "%s is not behind %s by first parents; start at an older revision of the same line", start, end)
		}
		b := &Bisection{Start: first.Revision, End: last.Revision, Left: len(line)}
		if b.Numbered, err = r.leadsThrough(ctx, last.Revision); err == nil && !b.Numbered {
			if r.here.Branch, err = r.homeOf(ctx, last); err == nil {
				b.Numbered, err = r.leadsThrough(ctx, last.Revision)
			}
		}
		if err == nil {
			b.Synced, err = r.moveTo(ctx, line[(len(line)-1)/2].Signature, SyncOptions{})
		}
		return b, err
	})
}

// leadsThrough reports whether a revision is on the first-parent line of the current branch.
func (r *Repository) leadsThrough(ctx context.Context, state *revision.Revision) (bool, error) {
	if follows, err := r.follows(ctx, state.Signature, r.branch().Tip); follows || err != nil {
		return follows, err
	}
	tip, err := r.latest(ctx, r.branch())
	if err != nil {
		return false, err
	}
	return r.follows(ctx, state.Signature, tip)
}
