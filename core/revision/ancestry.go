package revision

import (
	"context"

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
	seen := map[storage.Hash]bool{}
	for queue := []*Revision{r}; len(queue) > 0; queue = queue[1:] {
		next := queue[0]
		if next.Signature == other.Signature {
			return true, nil
		}
		for _, signature := range next.Parents {
			if next.Number <= other.Number || seen[signature] {
				continue
			}
			seen[signature] = true
			parent, err := Load(ctx, r.store, signature)
			if err != nil {
				return false, err
			}
			queue = append(queue, parent)
		}
	}
	return false, nil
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
