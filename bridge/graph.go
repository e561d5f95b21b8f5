package bridge

import (
	"cmp"
	"container/heap"
	"context"
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// node is a revision with what it maps to.
type node struct {
	*revision.Revision
	kind record.Kind
	// isDerived says that only conversion can tell the ids: the revision is native, or a hole may
	// have changed them. They are then zero until it is identified.
	isDerived bool
	id, tree  git.ID
	// parents counts those of a commit from Git.
	parents int
	layouts storage.Hash
	// forms names the LFS exceptions. A native revision has its first parent's, once it is identified.
	forms storage.Hash
}

// hasForms reports whether any file of the revision can be in Git as a pointer.
func (n *node) hasForms() bool { return n.kind == record.Native || !n.forms.IsZero() }

// isHidden reports whether the revision only stands for its base.
func (n *node) isHidden() bool { return n.kind == record.Carrier || n.kind == record.Join }

// RevisionError names the revision that could not be read or converted.
type RevisionError struct {
	Revision storage.Hash
	// Object is the Git object that it maps to, if that is known.
	Object git.ID
	Err    error
}

func (e *RevisionError) Error() string {
	if e.Object.IsZero() {
		return fmt.Sprintf("revision %s: %v", e.Revision, e.Err)
	}
	return fmt.Sprintf("Git object %s (revision %s): %v", e.Object, e.Revision, e.Err)
}

func (e *RevisionError) Unwrap() error { return e.Err }

func (r *Repository) node(ctx context.Context, signature storage.Hash) (*node, error) {
	if n := r.nodes[signature]; n != nil {
		return n, nil
	}
	n, err := r.readNode(ctx, signature)
	if err != nil {
		return nil, &RevisionError{Revision: signature, Err: err}
	}
	r.nodes[signature] = n
	return n, nil
}

func (r *Repository) readNode(ctx context.Context, signature storage.Hash) (*node, error) {
	state, err := revision.Load(ctx, r.remote, signature)
	if err != nil || signature.IsZero() {
		return &node{Revision: state, kind: record.TreeHolder, tree: r.format.EmptyTree()}, err
	}
	m, err := state.Metadata(ctx)
	if err != nil {
		return nil, err
	}
	found, err := record.Read(state, m, r.format)
	n := &node{Revision: state, kind: found.Kind, parents: found.Parents, layouts: found.Layouts, forms: found.Forms}
	if n.isDerived = n.kind == record.Native || r.holes.Reaches(n.Number); !n.isDerived {
		n.id, n.tree = found.ID, found.Tree
	}
	return n, err
}

// ancestors returns the parents that Git's history passes through.
func (n *node) ancestors() []storage.Hash {
	parents := slices.DeleteFunc([]storage.Hash{n.Parents[0], n.Parents[1]}, storage.Hash.IsZero)
	if n.kind == record.Carrier && len(parents) == 2 {
		return parents[1:]
	}
	return parents
}

// base returns the revision that n is converted as a change to: the one that it
// stands for if it is a carrier, and otherwise its first parent.
func (n *node) base() storage.Hash {
	if n.kind == record.Carrier {
		return cmp.Or(n.Parents[1], n.Parents[0])
	}
	return n.Parents[0]
}

// walker visits revisions once each, newest first.
type walker struct {
	// visit says whether to go on to a revision's ancestors.
	visit func(*node) (bool, error)
	// damaged, if set, hears of a revision that cannot be read. The walk goes on if it returns nil.
	damaged func(error) error
}

func (r *Repository) walk(ctx context.Context, tips []storage.Hash, w walker) error {
	r.preloadNodes(ctx, tips)
	var queue newestFirst
	seen := map[storage.Hash]bool{{}: true}
	for next := tips; ; {
		for _, signature := range next {
			if seen[signature] {
				continue
			}
			seen[signature] = true
			n, err := r.node(ctx, signature)
			if err == nil {
				heap.Push(&queue, n)
			} else if w.damaged != nil {
				err = w.damaged(err)
			}
			if err != nil {
				return err
			}
		}
		if len(queue) == 0 || ctx.Err() != nil {
			return context.Cause(ctx)
		}
		n := heap.Pop(&queue).(*node)
		deeper, err := w.visit(n)
		if next = nil; err != nil {
			return err
		} else if deeper {
			next = n.ancestors()
		}
	}
}

// preloadNodes fetches together what node would fetch one by one.
func (r *Repository) preloadNodes(ctx context.Context, signatures []storage.Hash) {
	unread := slices.DeleteFunc(slices.Clone(signatures), func(signature storage.Hash) bool { return r.nodes[signature] != nil })
	for range r.remote.Preload(ctx, unread, revision.HeaderParts) {
		continue
	}
}

func signaturesOf(nodes []*node) (signatures []storage.Hash) {
	for _, n := range nodes {
		signatures = append(signatures, n.Signature)
	}
	return signatures
}

type newestFirst []*node

func (q newestFirst) Len() int           { return len(q) }
func (q newestFirst) Less(i, j int) bool { return byAge(q[i], q[j]) > 0 }
func (q newestFirst) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *newestFirst) Push(n any)        { *q = append(*q, n.(*node)) }

func (q *newestFirst) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

// byAge puts parents before children.
func byAge(a, b *node) int {
	if a.Number != b.Number {
		return cmp.Compare(a.Number, b.Number)
	}
	return slices.Compare(a.Signature[:], b.Signature[:])
}

// identified returns a revision with its ids.
func (r *Repository) identified(ctx context.Context, signature storage.Hash) (*node, error) {
	n, err := r.node(ctx, signature)
	if err != nil {
		return nil, err
	}
	return n, r.identify(ctx, n)
}

// identify makes sure that some revisions have their ids, converting the derived
// ones among them and their ancestors that the id map does not know. The nodes must
// come from r.node.
func (r *Repository) identify(ctx context.Context, nodes ...*node) error {
	var tips []storage.Hash
	for _, n := range nodes {
		if n.isDerived && n.id.IsZero() {
			tips = append(tips, n.Signature)
		}
	}
	if len(tips) == 0 {
		return nil
	}
	var unknown []*node
	err := r.walk(ctx, tips, walker{visit: func(n *node) (bool, error) {
		if n.id.IsZero() {
			if r.recall(ctx, n); n.id.IsZero() {
				unknown = append(unknown, n)
			}
		}
		return n.id.IsZero() || n.kind == record.Join, nil
	}})
	if r.ids.Release(); err != nil || len(unknown) == 0 {
		return err
	}
	if r.identifier == nil {
		r.identifier = r.NewBuilder(nil)
	}
	slices.SortFunc(unknown, byAge)
	meter := r.options.Progress.Start("Converting Lore revisions", len(unknown))
	r.identifier.Watch(meter)
	for signature := range r.identifier.Ready(ctx, signaturesOf(unknown)) {
		if err := r.identifier.Build(ctx, signature); err != nil {
			return err
		}
		meter.Step()
	}
	return nil
}

// recall gives a derived revision its ids, if the id map has them.
func (r *Repository) recall(ctx context.Context, n *node) {
	if id, tree, forms := r.ids.Derived(ctx, n.Signature); !id.IsZero() {
		n.id, n.tree, n.forms = id, tree, forms
	}
}

// Gap is the part of a history that a Git repository lacks.
type Gap struct {
	// Revisions lists what is to be built, parents first.
	Revisions []storage.Hash
	// Edge holds the objects, already in Git, on which those stand.
	Edge []git.ID
}

// Gap walks back from some revisions to those that Git has. A nil has means none.
// damaged, if not nil, hears of each revision that cannot be read, and ends the
// walk by returning an error.
func (r *Repository) Gap(ctx context.Context, tips []storage.Hash, has func(git.ID) (bool, error), damaged func(error) error) (Gap, error) {
	return r.gapAbove(ctx, 0, tips, has, damaged)
}

// gapAbove does not go on from revisions that are numbered floor or lower.
func (r *Repository) gapAbove(ctx context.Context, floor uint64, tips []storage.Hash, has func(git.ID) (bool, error), damaged func(error) error) (Gap, error) {
	defer r.ids.Release()
	var (
		gap     Gap
		missing []*node
	)
	err := r.walk(ctx, tips, walker{damaged: damaged, visit: func(n *node) (bool, error) {
		// A join has the id of only one of its parents.
		if has != nil && n.kind != record.Join {
			if err := r.identify(ctx, n); err != nil {
				return false, err
			}
			if present, err := has(n.id); present || err != nil {
				gap.Edge = append(gap.Edge, n.id)
				return false, err
			}
		}
		missing = append(missing, n)
		return n.Number > floor, nil
	}})
	slices.SortFunc(missing, byAge)
	gap.Revisions = signaturesOf(missing)
	return gap, err
}
