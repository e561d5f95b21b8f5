package importer

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/storage"
)

// history is the commits that a push must convert.
type history struct {
	// steps is ordered by number, which keeps neighbouring versions of a file close
	// in time, and so in every cache on the way.
	steps []*step
	byID  map[git.ID]*step
	// revisions grows as commits are written.
	revisions map[git.ID]storage.Hash
	// tips holds the present tip of each branch that is moving.
	tips map[storage.ID]bridge.Ref
}

// step is a commit to convert, or one that such a commit stands on.
type step struct {
	git.Node
	number uint64
	isNew  bool
	branch storage.ID
}

func (p *push) newHistory(ctx context.Context, moves []*move) (*history, error) {
	var tips []git.ID
	for _, m := range moves {
		if m.Type == git.Commit {
			tips = append(tips, m.Peeled)
		}
	}
	shared, err := p.shared(ctx)
	if err != nil {
		return nil, err
	}
	if p.LFS != nil {
		p.LFS.Expect(func() ([]lfs.File, error) { return p.dest.LackingLFS(ctx, p.source, tips, shared) })
	}
	commits, err := p.source.History(ctx, tips, shared)
	if err != nil {
		return nil, err
	}
	h := &history{byID: map[git.ID]*step{}, revisions: p.dest.Remembered(ctx, commits), tips: map[storage.ID]bridge.Ref{}}
	fresh := make([]step, len(commits)) // One object is less work for the garbage collector than many.
	for i, commit := range commits {
		if h.revisions[commit.ID].IsZero() {
			fresh[i] = step{Node: commit, isNew: true}
			h.byID[commit.ID], h.steps = &fresh[i], append(h.steps, &fresh[i])
		}
	}
	if err := h.findFooting(ctx, p.dest, tips); err != nil {
		return nil, err
	}
	for _, s := range h.steps {
		for _, parent := range s.Parents {
			s.number = max(s.number, h.byID[parent].number)
		}
		s.number++
	}
	slices.SortStableFunc(h.steps, func(a, b *step) int { return cmp.Compare(a.number, b.number) })
	return h, h.assignBranches(ctx, p.dest, moves)
}

// findFooting finds the revisions of the tips and parents that are not new.
func (h *history) findFooting(ctx context.Context, dest *bridge.Repository, tips []git.ID) error {
	footing := slices.Clone(tips)
	for _, s := range h.steps {
		footing = append(footing, s.Parents...)
	}
	footing = slices.DeleteFunc(footing, func(id git.ID) bool { return h.byID[id] != nil })
	found, err := dest.Find(ctx, slices.DeleteFunc(slices.Clone(footing), func(id git.ID) bool { return !h.revisions[id].IsZero() }))
	if err != nil {
		return err
	}
	maps.Copy(h.revisions, found)
	for _, id := range footing {
		if h.revisions[id].IsZero() {
			return fmt.Errorf("commit %s should be in Lore but is not; `lore git verify` tells more", id)
		}
		mapped, err := dest.Describe(ctx, h.revisions[id])
		if err != nil {
			return err
		}
		h.byID[id] = &step{Node: git.Node{ID: id, Tree: mapped.Tree}, number: mapped.Number}
	}
	return nil
}

// assignBranches picks the branch that each new revision names. Every branch takes
// its first-parent line, the default branch first and then the oldest, so that tips
// name their own branches and need no carrier. Other commits go with the branch
// that merged them.
func (h *history) assignBranches(ctx context.Context, dest *bridge.Repository, moves []*move) error {
	refs, err := dest.Refs(ctx)
	if err != nil {
		return err
	}
	type claim struct {
		branch storage.ID
		tip    *step
		rank   uint64
	}
	var claims []claim
	for _, m := range moves {
		if line, isBranch := dest.BranchFor(m.Change); isBranch {
			c := claim{line.ID, h.byID[m.ID], h.byID[m.ID].number}
			if line.IsDefault {
				c.rank = 0
			}
			claims, h.tips[line.ID] = append(claims, c), refs[m.Name]
		}
	}
	slices.SortStableFunc(claims, func(a, b claim) int { return cmp.Compare(a.rank, b.rank) })
	for _, c := range claims {
		for s := c.tip; s.isNew && s.branch.IsZero(); s = h.byID[s.Parents[0]] {
			if s.branch = c.branch; len(s.Parents) == 0 {
				break
			}
		}
	}
	for _, s := range slices.Backward(h.steps) {
		for _, parent := range s.Parents {
			h.byID[parent].branch = cmp.Or(h.byID[parent].branch, s.branch)
		}
		s.branch = cmp.Or(s.branch, dest.DefaultBranch())
	}
	return nil
}

// parentRevision returns the revision on which a commit of a branch builds. Several
// may map to the parent, and the one at the branch's tip keeps its line unbroken.
func (h *history) parentRevision(branch storage.ID, parent git.ID) storage.Hash {
	if tip := h.tips[branch]; tip.ID == parent {
		return tip.Revision
	}
	return h.revisions[parent]
}
