package revision

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/lorebridge/lorebridge/core/storage"
)

// HasOnFirstParentLine reports whether following first parents from r, itself
// included, reaches other. It reads only revisions numbered above other.
func (r *Revision) HasOnFirstParentLine(ctx context.Context, other *Revision) (bool, error) {
	for r.Number > other.Number {
		var err error
		if r, err = Load(ctx, r.store, r.Parents[0]); err != nil {
			return false, err
		}
	}
	return r.Signature == other.Signature, nil
}

// HasAncestor is HasOnFirstParentLine through both parents.
func (r *Revision) HasAncestor(ctx context.Context, other *Revision) (bool, error) {
	for next, err := range Ancestors(ctx, r.store, r.Signature) {
		if err != nil || next.Signature == other.Signature || next.Number < other.Number {
			return err == nil && next.Signature == other.Signature, err
		}
	}
	return other.Signature.IsZero(), nil
}

// Ancestors yields some revisions and all that they descend from, once each, by
// falling number. It reads a revision's parents only after yielding it, and ends at
// the first error.
func Ancestors(ctx context.Context, store storage.Immutable, tips ...storage.Hash) iter.Seq2[*Revision, error] {
	return func(yield func(*Revision, error) bool) {
		var waiting []*Revision // by rising number
		seen := map[storage.Hash]bool{{}: true}
		for next := tips; ; {
			for _, signature := range next {
				if seen[signature] {
					continue
				}
				seen[signature] = true
				r, err := Load(ctx, store, signature)
				if err = cmp.Or(ctx.Err(), err); err != nil {
					yield(nil, err)
					return
				}
				at, _ := slices.BinarySearchFunc(waiting, r, func(a, b *Revision) int { return cmp.Compare(a.Number, b.Number) })
				waiting = slices.Insert(waiting, at, r)
			}
			if len(waiting) == 0 {
				return
			}
			newest := waiting[len(waiting)-1]
			if waiting, next = waiting[:len(waiting)-1], newest.Parents[:]; !yield(newest, nil) {
				return
			}
		}
	}
}

// Reparented stores a copy of r, rightly numbered, that has another first parent.
func (r *Revision) Reparented(ctx context.Context, parent storage.Hash) (*Revision, error) {
	moved := *r
	moved.Parents[0], moved.Number = parent, 0
	return moved.Renumbered(ctx)
}

// Renumbered returns r if its number follows from its parents', and otherwise stores
// a copy of which that is true.
func (r *Revision) Renumbered(ctx context.Context) (*Revision, error) {
	right := *r
	right.Number = 0
	for _, signature := range r.Parents {
		parent, err := Load(ctx, r.store, signature)
		if err != nil {
			return nil, err
		}
		right.Number = max(right.Number, parent.Number+1)
	}
	if right.Number == r.Number {
		return r, nil
	}
	return &right, right.write(ctx)
}

// Missing returns the revisions behind some tips that are not behind any that the
// receiver has, parents first. It reads no further back than it must to tell.
func Missing(ctx context.Context, store storage.Immutable, tips, had []storage.Hash) (missing []*Revision, err error) {
	isHad, open := map[storage.Hash]bool{{}: true}, map[storage.Hash]bool{}
	for _, signature := range had {
		isHad[signature] = true
	}
	for _, signature := range tips {
		if !isHad[signature] {
			open[signature] = true
		}
	}
	if len(open) == 0 {
		return nil, nil
	}
	// Every child comes before its parents, so each is judged by then.
	for r, err := range Ancestors(ctx, store, slices.Concat(tips, had)...) {
		if err != nil {
			return nil, err
		}
		if delete(open, r.Signature); !isHad[r.Signature] {
			missing = append(missing, r)
		}
		for _, parent := range r.Parents {
			if isHad[r.Signature] {
				isHad[parent] = true
				delete(open, parent)
			} else if !isHad[parent] {
				open[parent] = true
			}
		}
		if len(open) == 0 {
			break
		}
	}
	slices.Reverse(missing)
	return missing, nil
}
