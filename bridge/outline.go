package bridge

import (
	"context"
	"io"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Outliner converts commits as a Writer does, but with a stand-in for the content of each
// file. Its revisions are for measuring, and must never be published.
type Outliner struct{ w *Writer }

// Outline is a revision that an Outliner wrote, and the Git tree that it stands for. The
// zero value is the empty tree.
type Outline struct {
	revision storage.Hash
	tree     git.ID
}

// NewOutliner starts reading from a Git repository.
func (r *Repository) NewOutliner(ctx context.Context, source *git.Repository) Outliner {
	return Outliner{r.NewWriter(ctx, source, &Intake{}, io.Discard)}
}

// Close stops reading from Git.
func (o Outliner) Close() { o.w.Close() }

// Leap goes to a tree in one revision, however many commits lie between.
func (o Outliner) Leap(ctx context.Context, from Outline, tree git.ID) (Outline, error) {
	edits, err := o.w.planner.Outline(from.tree, tree)
	if err != nil {
		return Outline{}, err
	}
	parent, err := o.w.r.readNode(ctx, from.revision)
	if err != nil {
		return Outline{}, err
	}
	origin := record.Record{Kind: record.TreeHolder, ID: tree, Tree: tree}
	written, err := o.w.write(ctx, edits, []*node{parent}, origin, record.Standard(o.w.r.DefaultBranch(), 0, "", "", ""))
	return Outline{written, tree}, err
}

// Plan does the part of converting a commit that an import does ahead, on another processor. It
// returns the rest, which must be called next.
func (o Outliner) Plan(ctx context.Context, commit git.Node, parents map[git.ID]Outline) (write func() (Outline, error), err error) {
	var first Outline
	if len(commit.Parents) > 0 {
		first = parents[commit.Parents[0]]
	}
	o.w.objects.Request(commit.ID)
	edits, err := o.w.planner.Outline(first.tree, commit.Tree)
	return func() (Outline, error) {
		written, err := o.w.Write(ctx, Plan{commit, edits}, o.w.r.DefaultBranch(), func(id git.ID) storage.Hash { return parents[id].revision })
		return Outline{written, commit.Tree}, err
	}, err
}
