package bridge

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (b *Builder) buildCommit(ctx context.Context, n *node, tree git.ID) error {
	found, parents, body, err := b.restore(ctx, n, tree)
	if err != nil {
		return err
	}
	id := b.r.format.Sum(git.Commit, body)
	if n.kind == record.Commit {
		said, err := git.ParseCommit(body)
		switch {
		case err == nil && id == found.ID && said.Tree == tree && slices.Equal(distinct(said.Parents), parents):
		case err == nil && n.isDerived:
			body = record.RewriteCommit(body, tree, parents)
			id = b.r.format.Sum(git.Commit, body)
		default:
			return storage.Corruptf("its record makes another commit, %s, or one that does not fit its tree and parents", id)
		}
	}
	if err := b.settle(n, id, tree); err != nil {
		return err
	}
	b.Commits++
	return b.sink.Add(git.Commit, id, body, git.ID{}, nil)
}

// restore returns a revision's record, its distinct Git parents, and the commit that those
// make with the recorded tree or, for a native revision, another.
func (b *Builder) restore(ctx context.Context, n *node, tree git.ID) (found record.Record, parents []git.ID, body []byte, err error) {
	m, err := n.Metadata(ctx)
	if err != nil {
		return found, nil, nil, err
	}
	if found, err = record.Read(n.Revision, m, b.r.format); err != nil {
		return found, nil, nil, err
	}
	if parents, err = b.gitParents(ctx, n); err != nil {
		return found, nil, nil, err
	}
	// A hole can make two parents one, but the patch needs a line for each.
	if n.kind == record.Native {
		parents = distinct(parents)
	} else {
		tree = found.Tree
	}
	body, err = found.Restore(ctx, b.r.remote, record.Predict(tree, parents, m))
	return found, distinct(parents), body, err
}

// gitParents returns the commits that a revision's parents map to.
func (b *Builder) gitParents(ctx context.Context, n *node) ([]git.ID, error) {
	signatures, err := b.r.openJoins(ctx, n)
	if err != nil {
		return nil, err
	}
	var parents []git.ID
	for _, signature := range signatures {
		parent, err := b.parent(ctx, signature)
		if err != nil {
			return nil, err
		}
		if parent.kind.IsCommit() {
			parents = append(parents, parent.id)
		}
	}
	return parents, nil
}

// openJoins returns a revision's parents with joins replaced by theirs: until there
// are as many as its commit has or, for a native revision such as an amended octopus merge, all.
func (r *Repository) openJoins(ctx context.Context, n *node) ([]storage.Hash, error) {
	parents, count, i := n.Parents[:], n.parents, 1
	if n.kind == record.Native {
		i = 0
	}
	for len(parents) < count || n.kind == record.Native && i < len(parents) {
		switch parent, err := r.node(ctx, parents[i]); {
		case err != nil:
			return nil, err
		case parent.kind == record.Join:
			parents = slices.Concat(parents[:i], parent.Parents[:], parents[i+1:])
		case n.kind == record.Native:
			i++
		default:
			return nil, storage.Corruptf("it has fewer than its %d parents", count)
		}
	}
	return parents, nil
}

// distinct keeps the first of each id.
func distinct(ids []git.ID) (kept []git.ID) {
	for _, id := range ids {
		if !slices.Contains(kept, id) {
			kept = append(kept, id)
		}
	}
	return kept
}
