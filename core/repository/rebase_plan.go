package repository

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// planRebase lists the revisions to replay, parents first.
func (r *Repository) planRebase(ctx context.Context, upstream, onto storage.Hash) (*rebase, error) {
	own, err := revision.Missing(ctx, r.store, []storage.Hash{r.here.Revision}, []storage.Hash{upstream, onto})
	if err != nil {
		return nil, err
	}
	if own, err = r.withoutMerges(ctx, own); err != nil || len(own) == 0 {
		return &rebase{}, err
	}
	landed, err := r.landedOn(ctx, onto, own)
	plan := &rebase{Dropped: len(landed)}
	for _, state := range own {
		if !landed[state.Signature] {
			plan.Todo = append(plan.Todo, state.Signature)
		}
	}
	return plan, err
}

// withoutMerges puts the revisions of each side of a merge together, the first parent's first.
// It leaves out a first parent that the merge took nothing from, such as what a forced
// push from another system replaced.
func (r *Repository) withoutMerges(ctx context.Context, own []*revision.Revision) (line []*revision.Revision, err error) {
	unseen := map[storage.Hash]*revision.Revision{}
	for _, state := range own {
		unseen[state.Signature] = state
	}
	var visit func(storage.Hash) error
	visit = func(signature storage.Hash) error {
		state := unseen[signature]
		if delete(unseen, signature); state == nil {
			return nil
		}
		if state.Parents[1].IsZero() {
			err := visit(state.Parents[0])
			line = append(line, state)
			return err
		}
		replaced, err := r.haveSameFiles(ctx, state.Parents[1], signature)
		if err == nil && !replaced {
			err = visit(state.Parents[0])
		}
		if err != nil {
			return err
		}
		return visit(state.Parents[1])
	}
	err = visit(r.here.Revision)
	return line, err
}

// authorship is what the copies of a revision have in common, as made by a rebase or a fast-forward.
type authorship struct {
	author, message string
	time            uint64
}

func authorshipOf(m metadata.Metadata) authorship {
	return authorship{m.Text(revision.KeyCreatedBy), m.Text(revision.KeyMessage), m.Number(revision.KeyTimestamp)}
}

// landedOn returns those of some revisions of which a copy or a cherry-pick is behind a tip.
// Replaying one would conflict with any later change to the same lines.
func (r *Repository) landedOn(ctx context.Context, tip storage.Hash, own []*revision.Revision) (map[storage.Hash]bool, error) {
	theirs, err := revision.Missing(ctx, r.store, []storage.Hash{tip}, []storage.Hash{r.here.Revision})
	if err != nil {
		return nil, err
	}
	all := slices.Concat(theirs, own)
	addresses := make([]storage.Address, len(all))
	for i, state := range all {
		addresses[i].Hash = state.MetadataHash
	}
	r.store.Prefetch(ctx, addresses...)
	copies, picked, landed := map[authorship][]*revision.Revision{}, map[storage.Hash]bool{}, map[storage.Hash]bool{}
	for i, state := range all {
		m, err := state.Metadata(ctx)
		if err != nil {
			return nil, err
		}
		key := authorshipOf(m)
		if i < len(theirs) {
			copies[key], picked[m.Hash(revision.KeyPickedFrom)] = append(copies[key], state), true
			continue
		}
		isCopied := picked[state.Signature]
		for _, candidate := range copies[key] {
			if !isCopied && err == nil {
				isCopied, err = r.changeSamePaths(ctx, state, candidate)
			}
		}
		if err != nil {
			return nil, err
		} else if isCopied {
			landed[state.Signature] = true
		}
	}
	return landed, nil
}

func (r *Repository) changeSamePaths(ctx context.Context, a, b *revision.Revision) (bool, error) {
	one, err := r.compare(ctx, a.Parents[0], a.Signature, diff.TreeOptions{NoMoves: true})
	if err != nil {
		return false, err
	}
	other, err := r.compare(ctx, b.Parents[0], b.Signature, diff.TreeOptions{NoMoves: true})
	return slices.EqualFunc(one, other, func(x, y diff.Change) bool { return x.Path == y.Path && x.Action == y.Action }), err
}

// haveSameFiles reports whether two revisions agree in their trees and file metadata.
func (r *Repository) haveSameFiles(ctx context.Context, a, b storage.Hash) (bool, error) {
	before, err := r.tree(ctx, a)
	if err != nil {
		return false, err
	}
	after, err := r.tree(ctx, b)
	if err != nil {
		return false, err
	}
	if changes, err := diff.Trees(ctx, before, after, diff.TreeOptions{NoMoves: true}); err != nil || len(changes) > 0 {
		return false, err
	}
	described, err := revision.MetadataChanges(ctx, before, after)
	return len(described) == 0 && err == nil, err
}
