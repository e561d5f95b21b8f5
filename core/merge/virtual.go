package merge

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// findBase sets the base from the history. It merges several, oldest first.
func (m *merger) findBase(ctx context.Context) (err error) {
	if m.result.Bases, err = Bases(ctx, m.in, m.revisions[ours], m.revisions[theirs]); err != nil {
		return err
	}
	bases := m.result.Bases
	switch {
	case len(bases) == 0 && m.depth == 0 && !m.revisions[ours].Signature.IsZero() && !m.revisions[theirs].Signature.IsZero():
		return ErrUnrelated
	case len(bases) == 0:
		m.revisions[base], err = revision.Load(ctx, m.in, storage.Hash{})
		return err
	}
	merged := bases[len(bases)-1]
	for _, next := range slices.Backward(bases[:len(bases)-1]) {
		if merged, err = m.mergeBases(ctx, merged, next); err != nil {
			return err
		}
	}
	m.revisions[base] = merged
	// The caller must not be handed revisions that write to the scratch store.
	for i, found := range bases {
		if bases[i], err = revision.Load(ctx, m.in.Immutable, found.Signature); err != nil {
			return err
		}
	}
	return nil
}

// mergeBases makes a virtual revision. Where its parents are in conflict it holds
// the markers, or else what their own base has, so that two sides that settled the
// matter differently are in conflict again.
func (m *merger) mergeBases(ctx context.Context, first, second *revision.Revision) (*revision.Revision, error) {
	options := Options{Driver: m.Driver, Labels: diff.Labels{Ours: "one base", Theirs: "another base"}}
	inner, err := plan(ctx, m.in, m.in, Sides{Ours: first, Theirs: second}, options, m.depth+1)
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
