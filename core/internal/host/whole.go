package host

import (
	"context"
	"fmt"

	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

var wholeContext = storage.ID([]byte("lorebridge-whole"))

var errReservedContext = invalidf("the context %s is reserved", wholeContext)

// Put implements storage.Immutable. A revision whose parents are whole is checked
// at once, while its blocks are still in memory. If that fails it is not an error
// yet, for the rest may be on its way.
func (r *Repository) Put(ctx context.Context, fragment storage.Fragment, context storage.ID, similar storage.Hash) error {
	if context == wholeContext {
		return errReservedContext
	}
	if err := r.Store.Put(ctx, fragment, context, similar); err != nil {
		return err
	}
	r.checkEarly(ctx, fragment.Hash(), fragment.Flags())
	return nil
}

// PutPacked implements packed.Store in the same way.
func (r *Repository) PutPacked(ctx context.Context, fragment packed.Fragment) error {
	if fragment.Context == wholeContext {
		return errReservedContext
	}
	if err := r.Store.PutPacked(ctx, fragment); err != nil {
		return err
	}
	r.checkEarly(ctx, fragment.Hash, fragment.Flags)
	return nil
}

func (r *Repository) checkEarly(ctx context.Context, hash storage.Hash, flags storage.Flags) {
	if flags&storage.FlagRevisionState == 0 {
		return
	}
	if ctx, release, err := r.Hold(ctx); err == nil {
		defer release()
		if state, unchecked, err := r.uncheckedParents(ctx, hash); err == nil && len(unchecked) == 0 {
			_ = r.checkAndMark(ctx, state)
		}
	}
}

// RequireWhole fails with a *remote.RefusedError unless a revision could be published.
func (r *Repository) RequireWhole(ctx context.Context, signature storage.Hash) error {
	ctx, release, err := r.Hold(ctx)
	if err != nil {
		return err
	}
	defer release()
	return remote.Refuse(storage.ID{}, r.requireWhole(ctx, signature))
}

// Copy implements storage.Immutable.
func (r *Repository) Copy(ctx context.Context, from storage.Address, to storage.ID) error {
	if to == wholeContext {
		return errReservedContext
	}
	return r.Store.Copy(ctx, from, to)
}

// requireWhole fails unless some revisions and all their ancestors pass Check.
func (r *Repository) requireWhole(ctx context.Context, signatures ...storage.Hash) error {
	for stack := signatures; len(stack) > 0; {
		if err := ctx.Err(); err != nil {
			return err
		}
		top := stack[len(stack)-1]
		unchecked, err := r.unchecked(ctx, top)
		if err == nil && len(unchecked) > 0 {
			var state *revision.Revision
			if state, unchecked, err = r.uncheckedParents(ctx, top); err == nil && len(unchecked) == 0 {
				err = r.checkAndMark(ctx, state)
			}
		}
		if err != nil {
			return fmt.Errorf("revision %s: %w", top, err)
		}
		if len(unchecked) == 0 {
			stack = stack[:len(stack)-1]
		}
		stack = append(stack, unchecked...)
	}
	return nil
}

// unchecked returns those of some revisions that are not known to be whole.
func (r *Repository) unchecked(ctx context.Context, signatures ...storage.Hash) ([]storage.Hash, error) {
	var marks []storage.Address
	for _, signature := range signatures {
		if !signature.IsZero() {
			marks = append(marks, storage.Address{Hash: signature, Context: wholeContext})
		}
	}
	found, err := r.Query(ctx, marks)
	var unchecked []storage.Hash
	for i, presence := range found {
		if presence != storage.Present {
			unchecked = append(unchecked, marks[i].Hash)
		}
	}
	return unchecked, err
}

func (r *Repository) uncheckedParents(ctx context.Context, signature storage.Hash) (*revision.Revision, []storage.Hash, error) {
	state, err := revision.Load(ctx, r.Store, signature)
	if err != nil {
		return nil, nil, err
	}
	unchecked, err := r.unchecked(ctx, state.Parents[:]...)
	return state, unchecked, err
}

func (r *Repository) checkAndMark(ctx context.Context, state *revision.Revision) error {
	if err := state.Check(ctx); err != nil {
		return err
	}
	return r.Store.Copy(ctx, storage.Address{Hash: state.Signature}, wholeContext)
}
