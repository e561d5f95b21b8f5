package bridge

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/names"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// maxStack bounds the ancestors that a new branch lists. Leaving out the middle
// ones only makes Lore's search for a merge base start further back.
const maxStack = 16

// Line is a Lore branch as a place for commits.
type Line struct {
	ID        storage.ID
	IsDefault bool
	// Tip is zero if the branch is empty or yet to be made.
	Tip storage.Hash
}

// DefaultBranch returns the id of Lore's default branch.
func (r *Repository) DefaultBranch() storage.ID {
	return r.snapshot.Metadata.ID(remote.KeyDefaultBranch)
}

// BranchFor returns the branch that a change moves or makes, unless the ref goes
// in the table.
func (r *Repository) BranchFor(change Change) (Line, bool) {
	short, isHead := strings.CutPrefix(change.Name, git.BranchPrefix)
	if !isHead || !change.Exists() || change.Target != "" || change.Type != git.Commit || len(change.Tags) > 0 {
		return Line{}, false
	}
	if branch, exists := r.branches[change.Name]; exists {
		return Line{branch.ID, branch.ID == r.DefaultBranch(), branch.Tip}, true
	}
	return Line{ID: r.newBranchID(short)}, remote.CheckBranchName(names.BranchToLore(short, 99_999)) == nil
}

// newBranchID passes over archived branches, which would bring their old history back.
func (r *Repository) newBranchID(short string) storage.ID {
	id := branchID(short, 1)
	for generation := 2; r.snapshot.Branches[id].ID == id; generation++ {
		id = branchID(short, generation)
	}
	return id
}

// branchID is never the hash of the bare name. Epic's server revives an archived branch
// that has that id whenever the name is looked up.
func branchID(short string, generation int) storage.ID {
	return remote.BranchID(fmt.Sprintf("%s\x00%d", short, generation))
}

// branchPlan gathers the branch updates of one publication.
type branchPlan struct {
	r     *Repository
	refOf map[storage.ID]string
	// retired comes first, as it frees names.
	retired []remote.BranchUpdate
	moves   []branchMove
	stacks  map[storage.ID][]remote.BranchPoint
}

type branchMove struct {
	Line
	target storage.Hash
}

func newBranchPlan(r *Repository) *branchPlan {
	return &branchPlan{r: r, refOf: map[storage.ID]string{}, stacks: map[storage.ID][]remote.BranchPoint{}}
}

func (p *branchPlan) move(change Change, line Line) {
	p.refOf[line.ID], p.moves = change.Name, append(p.moves, branchMove{line, change.Revision})
}

// retire takes a branch out of Git's sight, provided that its tip has not moved.
// The caller hides the default branch, which cannot be archived.
func (p *branchPlan) retire(name string, branch remote.Branch, archive bool) {
	p.refOf[branch.ID] = name
	p.retired = append(p.retired, remote.BranchUpdate{ID: branch.ID, Tip: remote.Swap{Old: branch.Tip, New: branch.Tip}, Force: true, Archive: archive})
}

func (p *branchPlan) archives(id storage.ID) bool {
	return slices.ContainsFunc(p.retired, func(u remote.BranchUpdate) bool { return u.ID == id && u.Archive })
}

func (p *branchPlan) updates(ctx context.Context) ([]remote.BranchUpdate, error) {
	taken := map[string]bool{}
	for _, branch := range p.r.branches {
		taken[revision.FoldName(branch.Name())] = true
	}
	for _, update := range p.retired {
		taken[revision.FoldName(p.r.snapshot.Branches[update.ID].Name())] = !update.Archive
	}
	points := map[storage.ID]remote.BranchPoint{}
	for _, move := range p.moves {
		if _, exists := p.r.snapshot.Branches[move.ID]; !exists {
			var err error
			if points[move.ID], err = p.r.branchPoint(ctx, move.ID, move.target); err != nil {
				return nil, err
			}
		}
	}
	updates := p.retired
	for _, move := range p.moves {
		update := remote.BranchUpdate{ID: move.ID, Tip: remote.Swap{Old: move.Tip}}
		if point, isNew := points[move.ID]; isNew {
			update.Create = &remote.NewBranch{Name: freeName(p.refOf[move.ID], taken), Stack: p.stack(move.ID, points)}
			update.Tip.Old = point.Revision
		}
		var err error
		if update.Tip.New, err = p.r.fitTip(ctx, move.ID, p.refOf[move.ID], update.Tip.Old, move.target); err != nil {
			return nil, err
		}
		updates = append(updates, update)
	}
	return updates, nil
}

func freeName(ref string, taken map[string]bool) string {
	for ordinal := 1; ; ordinal++ {
		name := names.BranchToLore(strings.TrimPrefix(ref, git.BranchPrefix), ordinal)
		if folded := revision.FoldName(name); !taken[folded] && remote.CheckBranchName(name) == nil {
			taken[folded] = true
			return name
		}
	}
}

// branchPoint follows first parents to the first revision of another branch.
func (r *Repository) branchPoint(ctx context.Context, branch storage.ID, tip storage.Hash) (remote.BranchPoint, error) {
	for !tip.IsZero() {
		state, owner, err := r.owner(ctx, tip)
		if err != nil || owner != branch {
			return remote.BranchPoint{Branch: owner, Revision: tip}, err
		}
		tip = state.Parents[0]
	}
	return remote.BranchPoint{Branch: r.DefaultBranch()}, nil
}

// owner returns a revision and the branch that it names.
func (r *Repository) owner(ctx context.Context, signature storage.Hash) (*revision.Revision, storage.ID, error) {
	state, err := revision.Load(ctx, r.remote, signature)
	if err != nil {
		return nil, storage.ID{}, err
	}
	m, err := state.Metadata(ctx)
	return state, m.ID(revision.KeyBranch), err
}

// stack returns a branch's ancestors, ending at the default branch. That one also
// stands in for a parent that does not exist or cannot be one.
func (p *branchPlan) stack(id storage.ID, points map[storage.ID]remote.BranchPoint) []remote.BranchPoint {
	point, isNew := points[id]
	if !isNew {
		return p.r.snapshot.Branches[id].Stack()
	}
	if stack, done := p.stacks[id]; done {
		return stack
	}
	p.stacks[id] = nil // Ends the recursion if new branches start from each other.
	root := p.r.DefaultBranch()
	above := p.stack(point.Branch, points)
	if len(above) == 0 || above[len(above)-1].Branch != root || !p.r.snapshot.Branches[point.Branch].CanBeParent() {
		point.Branch, above = root, nil
	}
	stack := append([]remote.BranchPoint{point}, above...)
	if len(stack) > maxStack {
		stack = slices.Delete(stack, maxStack-1, len(stack)-1)
	}
	p.stacks[id] = stack
	return stack
}

// fitTip returns target if Lore lets a branch move there, and otherwise a carrier for it.
func (r *Repository) fitTip(ctx context.Context, branch storage.ID, ref string, old, target storage.Hash) (storage.Hash, error) {
	if old == target {
		return target, nil
	}
	from, err := revision.Load(ctx, r.remote, old)
	if err != nil {
		return storage.Hash{}, err
	}
	to, owner, err := r.owner(ctx, target)
	fits := err == nil && owner == branch
	if fits && !old.IsZero() {
		fits, err = to.HasOnFirstParentLine(ctx, from)
	}
	if fits || err != nil {
		return target, err
	}
	carrier, err := r.writeCarrier(ctx, branch, ref, from, target)
	if err != nil {
		return storage.Hash{}, err
	}
	return carrier.Signature, nil
}

func (r *Repository) writeCarrier(ctx context.Context, branch storage.ID, ref string, old *revision.Revision, signature storage.Hash) (*revision.Revision, error) {
	target, err := r.identified(ctx, signature)
	if err != nil {
		return nil, err
	}
	first, second := old, target.Revision
	if old.Signature.IsZero() {
		first, second = target.Revision, nil
	}
	editor, err := first.Edit(ctx, second)
	if err == nil {
		err = editor.Adopt(ctx, target.Revision)
	}
	if err == nil {
		err = adoptLinks(ctx, editor, target.Revision)
	}
	if err != nil {
		return nil, err
	}
	shown, err := target.Metadata(ctx)
	if err != nil {
		return nil, err
	}
	message := fmt.Sprintf("Move %s to Git commit %s", strings.TrimPrefix(ref, git.BranchPrefix), target.id)
	who := shown.Text(revision.KeyCommittedBy)
	m := record.Standard(branch, uint64(time.Now().UnixMilli()), message, who, who)
	origin, err := r.standFor(ctx, record.Carrier, target)
	if err != nil {
		return nil, err
	}
	return commitSealed(ctx, editor, origin, m)
}
