package bridge

import (
	"cmp"
	"container/heap"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Cut says where a shallow history ends. The zero Cut leaves it whole.
type Cut struct {
	// Depth, if not 0, is the most commits on the way from a tip.
	Depth int
	// Relative counts Depth from the commits at which the history ends now.
	Relative bool
	// Since leaves out older commits, and Not all that those revisions reach.
	Since time.Time
	Not   []storage.Hash
}

// Unshallow is the Depth by which Git asks for all of the history.
const Unshallow = math.MaxInt32

// IsZero reports whether c leaves the history whole.
func (c Cut) IsZero() bool { return c.Depth == 0 && c.Since.IsZero() && len(c.Not) == 0 }

// Slice is the part of a history that is within a Cut.
type Slice struct {
	// Revisions lists what is to be built, parents first, each on its base.
	Revisions []storage.Hash
	Bases     map[storage.Hash]storage.Hash
	// IsEnd has all its commits, and says of each whether its parents are left out.
	IsEnd map[git.ID]bool
}

// maxLookBack is how far behind a slice a commit that Git has is looked for.
const maxLookBack = 1024

// uncounted is the allowance of a commit that is above every end from which a relative depth counts.
const uncounted = -1

// Slice walks back from some revisions to a cut. has holds the commits that Git has with
// their trees, and ends those at which its history ends now.
func (r *Repository) Slice(ctx context.Context, tips []storage.Hash, cut Cut, has, ends map[git.ID]bool) (Slice, error) {
	defer r.ids.Release()
	s := &slicer{r: r, Cut: cut, ends: ends, allowance: map[*node]int{}, excluded: map[git.ID]bool{}}
	err := r.eachMapped(ctx, cut.Not, func(n *node) error {
		s.excluded[n.id] = true
		return nil
	})
	if err == nil {
		err = s.start(ctx, tips)
	}
	slice := Slice{Bases: map[storage.Hash]storage.Hash{}, IsEnd: map[git.ID]bool{}}
	var within []*node
	for err == nil && len(s.queue) > 0 {
		n := heap.Pop(&s.queue).(*node)
		var isEnd bool
		isEnd, err = s.visit(ctx, n)
		// Several revisions may map to a commit, and one that goes on is enough.
		if wasEnd, seen := slice.IsEnd[n.id]; wasEnd || !seen {
			slice.IsEnd[n.id] = isEnd
		}
		within = append(within, n)
	}
	if err != nil {
		return Slice{}, err
	}
	slices.Reverse(within)
	return slice, s.chooseBases(ctx, &slice, within, has)
}

type slicer struct {
	Cut
	r              *Repository
	ends, excluded map[git.ID]bool
	queue          newestFirst
	// allowance holds each revision that was reached, with the commits left on its way, its own included.
	allowance map[*node]int
}

func (s *slicer) start(ctx context.Context, tips []storage.Hash) error {
	allowance, selects := s.Depth, len(tips) == 0
	if s.Relative || s.Depth == 0 {
		allowance = uncounted
	}
	s.r.preloadNodes(ctx, tips)
	for _, signature := range tips {
		tip, err := s.r.visible(ctx, signature)
		if err != nil {
			return err
		}
		out, err := s.isOut(ctx, tip)
		if err != nil {
			return err
		}
		selects = selects || !out
		s.reach(tip, allowance)
	}
	if !selects {
		return errors.New("no commit is new enough for this shallow fetch")
	}
	return nil
}

func (s *slicer) reach(n *node, allowance int) {
	if known, reached := s.allowance[n]; reached {
		allowance = max(allowance, known)
	} else {
		heap.Push(&s.queue, n)
	}
	s.allowance[n] = allowance
}

func (s *slicer) isOut(ctx context.Context, n *node) (bool, error) {
	if s.excluded[n.id] || s.Since.IsZero() {
		return s.excluded[n.id], nil
	}
	m, err := n.Metadata(ctx)
	return int64(m.Number(revision.KeyTimestamp)/1000) < s.Since.Unix(), err
}

// visit goes on to a commit's parents, unless the history ends there.
func (s *slicer) visit(ctx context.Context, n *node) (isEnd bool, err error) {
	parents, err := s.r.visibleParents(ctx, n)
	if err != nil || len(parents) == 0 {
		return false, err
	}
	allowance := s.allowance[n]
	if s.Relative && s.Depth > 0 && s.ends[n.id] {
		allowance = max(allowance, min(s.Depth, Unshallow-1)+1)
	}
	if allowance == 1 {
		return true, nil
	}
	for _, parent := range parents {
		if out, err := s.isOut(ctx, parent); out || err != nil {
			return true, err
		}
	}
	for _, parent := range parents {
		s.reach(parent, max(allowance-1, uncounted))
	}
	return false, context.Cause(ctx)
}

// chooseBases builds each commit on its first parent if Git has that by then, and otherwise
// on some commit that it has, so that the files which they share are not read.
func (s *slicer) chooseBases(ctx context.Context, slice *Slice, within []*node, has map[git.ID]bool) error {
	var spare storage.Hash
	if i := slices.IndexFunc(within, func(n *node) bool { return has[n.id] }); i >= 0 {
		spare = within[i].Signature
	}
	for _, n := range within {
		if has[n.id] {
			continue
		}
		base, err := s.r.visible(ctx, n.Parents[0])
		if err != nil {
			return err
		}
		if _, built := slice.Bases[base.Signature]; built && base.kind.IsCommit() || has[base.id] {
			slice.Bases[n.Signature] = base.Signature
		} else {
			if spare.IsZero() && len(has) > 0 {
				spare = s.lookBack(ctx, base, has)
			}
			if slice.Bases[n.Signature] = spare; n.kind.IsCommit() {
				spare = n.Signature
			}
		}
		slice.Revisions = append(slice.Revisions, n.Signature)
	}
	return nil
}

// lookBack returns a first-parent ancestor that Git has, or zero.
func (s *slicer) lookBack(ctx context.Context, n *node, has map[git.ID]bool) storage.Hash {
	var err error
	for steps := 0; err == nil && steps < maxLookBack && !n.Signature.IsZero(); steps++ {
		if has[n.id] {
			return n.Signature
		}
		n, err = s.r.visible(ctx, n.Parents[0])
	}
	return storage.Hash{}
}

// Shared returns the newest commits behind some revisions that Git has. If Git's history is
// shallow, it looks no further back than the oldest of the commits at which that ends.
func (r *Repository) Shared(ctx context.Context, tips []storage.Hash, has func(git.ID) (bool, error), ends []git.ID) ([]git.ID, error) {
	var oldest uint64
	if len(tips) > 0 && len(ends) > 0 {
		found, err := r.Find(ctx, ends)
		if err != nil {
			return nil, err
		}
		for _, signature := range found {
			end, err := r.visible(ctx, signature)
			if err != nil {
				return nil, err
			}
			oldest = min(cmp.Or(oldest, end.Number), end.Number)
		}
	}
	gap, err := r.gapAbove(ctx, oldest, tips, has, nil)
	return gap.Edge, err
}

// visible passes over hidden revisions to the one that they stand for, and identifies it.
func (r *Repository) visible(ctx context.Context, signature storage.Hash) (*node, error) {
	n, err := r.node(ctx, signature)
	for err == nil && n.isHidden() {
		n, err = r.node(ctx, n.base())
	}
	if err != nil {
		return nil, err
	}
	return n, r.identify(ctx, n)
}

// visibleParents returns the revisions of a commit's parents.
func (r *Repository) visibleParents(ctx context.Context, n *node) (parents []*node, err error) {
	signatures, err := r.openJoins(ctx, n)
	if err != nil {
		return nil, err
	}
	for _, signature := range signatures {
		parent, err := r.visible(ctx, signature)
		if err != nil {
			return nil, err
		}
		if parent.kind.IsCommit() {
			parents = append(parents, parent)
		}
	}
	return parents, nil
}
