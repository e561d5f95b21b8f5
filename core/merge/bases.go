package merge

import (
	"bytes"
	"cmp"
	"container/heap"
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Bases returns the common ancestors of two revisions that are not ancestors of
// another, highest number first. A revision is its own ancestor, and both parents
// count. It reads the revisions above the last base, and no further than their
// parents, unless lower ones could still hold another base.
func Bases(ctx context.Context, store storage.Immutable, a, b *revision.Revision) ([]*revision.Revision, error) {
	return newAncestry(store).bases(ctx, a, b)
}

// ancestry keeps the revisions that it reads, for further searches.
type ancestry struct {
	store     storage.Immutable
	revisions map[storage.Hash]*revision.Revision
}

func newAncestry(store storage.Immutable) ancestry {
	return ancestry{store, map[storage.Hash]*revision.Revision{}}
}

func (g ancestry) load(ctx context.Context, signature storage.Hash) (*revision.Revision, error) {
	if r := g.revisions[signature]; r != nil {
		return r, nil
	}
	r, err := revision.Load(ctx, g.store, signature)
	g.revisions[signature] = r
	return r, err
}

func (g ancestry) bases(ctx context.Context, a, b *revision.Revision) ([]*revision.Revision, error) {
	s := baseSearch{seen: map[storage.Hash]*ancestor{}}
	s.reach(a.Signature, a, a.Number, fromFirst)
	s.reach(b.Signature, b, b.Number, fromSecond)
	var bases []*revision.Revision
	for s.open[0] > 0 && s.open[1] > 0 {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		next := heap.Pop(&s.queue).(*ancestor)
		if next.revision == nil {
			if err := s.load(ctx, g, next); err != nil {
				return nil, err
			}
			continue
		}
		s.count(next, -1)
		if next.done = true; next.marks == fromFirst|fromSecond {
			bases, next.marks = append(bases, next.revision), next.marks|belowBase
		}
		for _, parent := range next.revision.Parents {
			if known := s.seen[parent]; !parent.IsZero() && (next.number == 0 || known != nil && known.done) {
				return nil, misnumbered(parent)
			}
			s.reach(parent, nil, next.number-1, next.marks)
		}
	}
	slices.SortFunc(bases, func(a, b *revision.Revision) int {
		return cmp.Or(cmp.Compare(b.Number, a.Number), bytes.Compare(a.Signature[:], b.Signature[:]))
	})
	return bases, nil
}

func misnumbered(parent storage.Hash) error {
	return storage.Corruptf("revision %s is not numbered below its child", parent)
}

// The marks that flow from a revision to its ancestors.
const (
	fromFirst = 1 << iota
	fromSecond
	belowBase
)

type ancestor struct {
	signature storage.Hash
	// Until the revision is loaded, number is only the most that it can be.
	revision *revision.Revision
	number   uint64
	marks    uint8
	done     bool
}

// baseSearch visits revisions by falling number, so each has all its marks by then.
type baseSearch struct {
	seen  map[storage.Hash]*ancestor
	queue ancestorQueue
	// open counts, for each tip, the queued ancestors that may yet lead to a base.
	open [2]int
}

func (s *baseSearch) reach(signature storage.Hash, loaded *revision.Revision, number uint64, marks uint8) {
	if signature.IsZero() {
		return
	}
	a := s.seen[signature]
	if a == nil {
		a = &ancestor{signature: signature, revision: loaded, number: number}
		s.seen[signature] = a
		heap.Push(&s.queue, a)
	}
	s.count(a, -1)
	a.marks |= marks
	s.count(a, 1)
}

func (s *baseSearch) count(a *ancestor, delta int) {
	for tip := range s.open {
		if a.marks&belowBase == 0 && a.marks&(fromFirst<<tip) != 0 {
			s.open[tip] += delta
		}
	}
}

// load reads a revision, and queues it again under its true number.
func (s *baseSearch) load(ctx context.Context, from ancestry, a *ancestor) (err error) {
	if a.revision, err = from.load(ctx, a.signature); err != nil {
		return err
	}
	if a.revision.Number > a.number {
		return misnumbered(a.signature)
	}
	a.number = a.revision.Number
	heap.Push(&s.queue, a)
	return nil
}

type ancestorQueue []*ancestor

func (q ancestorQueue) Len() int      { return len(q) }
func (q ancestorQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *ancestorQueue) Push(a any)   { *q = append(*q, a.(*ancestor)) }

// Less puts loaded revisions first among equals, since they may end the search.
func (q ancestorQueue) Less(i, j int) bool {
	if q[i].number != q[j].number {
		return q[i].number > q[j].number
	}
	return q[i].revision != nil && q[j].revision == nil
}

func (q *ancestorQueue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
