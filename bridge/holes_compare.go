package bridge

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/storage"
)

// IDChange is the new id of a commit or a ref.
type IDChange struct {
	Ref string `json:"ref,omitempty"`
	// Old is zero if only the content that is gone could tell it, and this machine's id map does not.
	Old      git.ID       `json:"old,omitzero"`
	New      git.ID       `json:"new"`
	Revision storage.Hash `json:"revision"`
	// LosesSignature is for the commit itself, or for the ref's tags.
	LosesSignature bool `json:"losesSignature"`
}

// under returns the repository as it is mapped under some holes. Call release in place of Close.
func (r *Repository) under(ctx context.Context, list holes.List) (view *Repository, release func()) {
	view = &Repository{
		remote: r.remote, options: r.options, format: r.format, snapshot: r.snapshot, table: r.table, branches: r.branches,
		local: localObjects{repository: r.options.Local},
	}
	view.useLFSState(r.lfsState)
	view.startMapping(list)
	return view, func() {
		view.local.close()
		view.ids.Save(ctx)
	}
}

// compare lists the ids that differ under h's list. revisions is the history of the selection.
func (h *Holes) compare(ctx context.Context, r *Repository, selection Selection, revisions []storage.Hash) error {
	before, after := r, r
	var release func()
	if h.Open() > 0 {
		after, release = r.under(ctx, h.list)
	} else {
		before, release = r.under(ctx, holes.List{})
	}
	defer release()
	olds, err := before.identifyDespiteHoles(ctx, revisions)
	if err != nil {
		return err
	}
	news, err := after.nodesOf(ctx, revisions)
	if err == nil {
		err = after.identify(ctx, news...)
	}
	if err == nil {
		err = h.compareCommits(ctx, after.NewBuilder(nil), olds, news)
	}
	if err != nil {
		return err
	}
	return h.compareRefs(ctx, before, after, selection)
}

func (r *Repository) nodesOf(ctx context.Context, revisions []storage.Hash) (nodes []*node, err error) {
	r.preloadNodes(ctx, revisions)
	nodes = make([]*node, len(revisions))
	for i := 0; i < len(nodes) && err == nil; i++ {
		nodes[i], err = r.node(ctx, revisions[i])
	}
	return nodes, err
}

// identifyDespiteHoles gives the revisions of a whole history, parents first, what ids it can.
func (r *Repository) identifyDespiteHoles(ctx context.Context, revisions []storage.Hash) ([]*node, error) {
	nodes, err := r.nodesOf(ctx, revisions)
	if err != nil {
		return nil, err
	}
	for _, n := range nodes {
		if n.id.IsZero() {
			r.recall(ctx, n)
		}
	}
	r.ids.Release()
	builder := r.NewBuilder(nil)
	for _, n := range nodes {
		if !n.id.IsZero() {
			continue
		}
		parents, err := r.openJoins(ctx, n)
		isUnknown := func(signature storage.Hash) bool {
			return r.nodes[signature] != nil && r.nodes[signature].tree.IsZero()
		}
		if n.isHidden() {
			parents = []storage.Hash{n.base()}
		}
		if err == nil && !slices.ContainsFunc(parents, isUnknown) {
			err = builder.Build(ctx, n.Signature)
		}
		if err != nil && !errors.Is(err, ErrHole) {
			return nil, err
		}
	}
	return nodes, nil
}

func (h *Holes) compareCommits(ctx context.Context, after *Builder, olds, news []*node) error {
	seen := map[[2]git.ID]bool{}
	for i, n := range news {
		pair := [2]git.ID{olds[i].id, n.id}
		if n.isHidden() || !n.kind.IsCommit() || seen[pair] {
			continue
		}
		if seen[pair] = true; olds[i].id == n.id {
			h.Kept++
			continue
		}
		found, _, body, err := after.restore(ctx, n, n.tree)
		if err != nil {
			return err
		}
		isSigned := olds[i].id == found.ID && record.IsSigned(git.Commit, body)
		h.Commits = append(h.Commits, IDChange{Old: olds[i].id, New: n.id, Revision: n.Signature, LosesSignature: isSigned})
	}
	return nil
}

func (h *Holes) compareRefs(ctx context.Context, before, after *Repository, selection Selection) error {
	olds, err := before.RefsDespiteDamage(ctx)
	if err != nil {
		return err
	}
	news, err := after.SelectedRefs(ctx, selection)
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(news)) {
		old, ref := olds[name], news[name]
		if old.ID == ref.ID || ref.Target != "" || !selection.Matches(name) {
			continue
		}
		tags, err := before.tagChain(ctx, name, old.Peeled)
		if err != nil {
			return err
		}
		isSigned := slices.ContainsFunc(tags, func(body []byte) bool { return record.IsSigned(git.Tag, body) })
		h.Refs = append(h.Refs, IDChange{name, old.ID, ref.ID, ref.Revision, isSigned && before.table[name].Details.Has(keyID)})
	}
	return nil
}
