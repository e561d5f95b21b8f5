package merge

import (
	"cmp"
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// workspace is what a merge shares with the merges that make its base.
type workspace struct {
	// in reads the store and the virtual revisions.
	in       *scratch
	ancestry ancestry
	// virtual holds those revisions by their parents. In a tangled history the same
	// two are bases many times over.
	virtual map[[2]storage.Hash]*revision.Revision
}

func newWorkspace(store storage.Immutable) workspace {
	in := newScratch(store)
	return workspace{in, newAncestry(in), map[[2]storage.Hash]*revision.Revision{}}
}

// findBase sets the base from the history.
func (m *merger) findBase(ctx context.Context) error {
	bases, err := m.ancestry.bases(ctx, m.revisions[ours], m.revisions[theirs])
	if err != nil {
		return err
	}
	if len(bases) == 0 && !m.isVirtual() && !m.revisions[ours].Signature.IsZero() && !m.revisions[theirs].Signature.IsZero() {
		return ErrUnrelated
	}
	if m.revisions[base], err = m.combine(ctx, slices.Clone(bases)); err != nil || m.isVirtual() {
		return err
	}
	// The caller must not be handed revisions that write to the scratch store.
	for i, found := range bases {
		if bases[i], err = revision.Load(ctx, m.in.Immutable, found.Signature); err != nil {
			return err
		}
	}
	m.result.Bases = bases
	return nil
}

// combine merges any number of bases into one, the oldest first.
func (m *merger) combine(ctx context.Context, bases []*revision.Revision) (merged *revision.Revision, err error) {
	switch len(bases) {
	case 0:
		return m.ancestry.load(ctx, storage.Hash{})
	case 1:
		return bases[0], nil
	}
	times := map[*revision.Revision]uint64{}
	for _, r := range bases {
		about, err := r.Metadata(ctx)
		if err != nil {
			return nil, err
		}
		times[r] = about.Number(revision.KeyTimestamp)
	}
	slices.Reverse(bases)
	slices.SortStableFunc(bases, func(a, b *revision.Revision) int { return cmp.Compare(times[a], times[b]) })
	merged = bases[0]
	for _, next := range bases[1:] {
		parents := [2]storage.Hash{merged.Signature, next.Signature}
		if m.virtual[parents] == nil {
			if m.virtual[parents], err = m.mergeBases(ctx, merged, next); err != nil {
				return nil, err
			}
		}
		merged = m.virtual[parents]
	}
	return merged, nil
}

// mergeBases makes a virtual revision. Where its parents are in conflict it holds
// the markers, or else what their own base has, so that two sides that settled the
// matter differently are in conflict again.
func (m *merger) mergeBases(ctx context.Context, first, second *revision.Revision) (*revision.Revision, error) {
	options := Options{Driver: m.Driver, Labels: diff.Labels{Ours: "one base", Theirs: "another base"}}
	inner, err := plan(ctx, m.workspace, m.in, Sides{Ours: first, Theirs: second}, options, m.depth+1)
	if err != nil {
		return nil, err
	}
	editor, err := first.Edit(ctx, second)
	if err != nil {
		return nil, err
	}
	if err := inner.apply(ctx, editor); err != nil {
		return nil, err
	}
	return editor.Commit(ctx, nil)
}

func (m *merger) isVirtual() bool { return m.depth > 0 }

// keepConflictBases stores the content of a virtual base that conflicts refer to.
func (m *merger) keepConflictBases(ctx context.Context) error {
	for _, c := range m.result.Conflicts {
		if c.Base.Type == revision.File {
			if err := m.in.keep(ctx, c.Base.Address); err != nil {
				return err
			}
		}
	}
	return nil
}
