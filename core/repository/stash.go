package repository

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// keyStash marks a revision as a stash, so that one that was dropped is still known as such.
const keyStash = "stash"

// Stash is a set of edits that were put aside. It stays in the clone, whatever the size of
// the cache, and is never pushed.
type Stash struct {
	// Index is its N in stash@{N}, or -1 if it is not in the list.
	Index int
	// Revision has the edits, and its parent is where they were made.
	Revision storage.Hash
	Message  string
	Time     time.Time
}

func (s stash) describe(index int) Stash { return Stash{index, s.Revision, s.Message, s.Time} }

// Stashes lists them, newest first.
func (r *Repository) Stashes(ctx context.Context) (all []Stash, err error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	for i, s := range r.state.stashesOf(r.id) {
		all = append(all, s.describe(i))
	}
	return all, nil
}

// findStash takes "" for the newest, an index, or a specifier. It finds one that was dropped
// too, at index -1, for as long as the store has it.
func (r *Repository) findStash(ctx context.Context, specifier string) (stash, int, error) {
	if index, err := strconv.ParseUint(cmp.Or(specifier, "0"), 10, 16); err == nil {
		if int(index) >= len(r.state.stashesOf(r.id)) {
			return stash{}, 0, errorf(ErrNotFound, "there is no stash@{%d}; `lore stash list` shows what there is", index)
		}
		return r.state.Stashes[index], int(index), nil
	}
	found, err := r.resolve(ctx, specifier)
	if err != nil {
		return stash{}, 0, err
	}
	if i := slices.IndexFunc(r.state.stashesOf(r.id), func(s stash) bool { return s.Revision == found.Signature }); i >= 0 {
		return r.state.Stashes[i], i, nil
	}
	m, err := found.Metadata(ctx)
	if err == nil && !m.Bool(keyStash) {
		err = errorf(ErrNotFound, "%s is not a stash; `lore stash list` shows what there is", specifier)
	}
	return stash{Revision: found.Signature, Message: m.Text(revision.KeyMessage), Time: time.UnixMilli(int64(m.Number(revision.KeyTimestamp)))}, -1, err
}

// openStash is findStash that also returns the revision on which the stash was made.
func (r *Repository) openStash(ctx context.Context, specifier string) (s stash, index int, base storage.Hash, err error) {
	if s, index, err = r.findStash(ctx, specifier); err != nil {
		return s, index, base, err
	}
	state, err := r.revision(ctx, s.Revision)
	if err != nil {
		return s, index, base, err
	}
	return s, index, state.Parents[0], nil
}

// StashContent is a stash with its changes to the revision on which it was made.
type StashContent struct {
	Stash
	Base    storage.Hash
	Changes []diff.Change
}

// StashChanges returns what a stash changes. As wherever a stash is asked for, the specifier
// may be an index, or empty for the newest.
func (r *Repository) StashChanges(ctx context.Context, specifier string) (*StashContent, error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	s, index, base, err := r.openStash(ctx, specifier)
	if err != nil {
		return nil, err
	}
	changes, err := r.compareShown(ctx, base, s.Revision, diff.TreeOptions{})
	return &StashContent{s.describe(index), base, changes}, err
}

// DropStash takes a stash off the list. Its signature names it until it is evicted.
func (r *Repository) DropStash(ctx context.Context, specifier string) (Stash, error) {
	return changing(ctx, r, "stash", func() (Stash, error) {
		s, index, err := r.findStash(ctx, specifier)
		if err != nil || index < 0 {
			return Stash{}, cmp.Or(err, errorf(ErrNotFound, "that stash has been dropped already"))
		}
		r.state.Stashes = slices.Delete(r.state.Stashes, index, index+1)
		return s.describe(index), nil
	})
}
