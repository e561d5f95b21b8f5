// Package reach finds all that a repository's branches and refs lead to. Collection,
// verification and measuring share it, so that they agree on what a repository is.
package reach

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Walk visits each revision once, over any number of calls. One that failed is tried again
// by a later call that leads to it.
type Walk struct {
	Store storage.Immutable
	// Content hears of each part before it is read, perhaps more than once. The revision is zero,
	// and so is the part's kind, for what belongs to none.
	Content func(ctx context.Context, in storage.Hash, part revision.Part) error
	// Revision, if not nil, hears of each after its parts.
	Revision func(ctx context.Context, state *revision.Revision) error
	// Failed hears of every error, and ends the walk unless it returns nil.
	Failed   func(in storage.Hash, err error) error
	Progress progress.Func

	// Revisions counts those that were visited in full.
	Revisions int
	done      map[storage.Hash]bool
	indexes   map[storage.Address]bool
}

// Snapshot visits a whole repository, with its archived branches.
func (w *Walk) Snapshot(ctx context.Context, s *remote.Snapshot) error {
	tips, err := w.Description(ctx, s.MetadataHash)
	for _, b := range s.Branches {
		var more []storage.Hash
		if err == nil {
			more, err = w.Description(ctx, b.MetadataHash)
		}
		tips = append(append(tips, b.Tip), more...)
	}
	if err != nil {
		return err
	}
	return w.History(ctx, tips...)
}

// Description visits the metadata of a repository or a branch with all that it names, but for
// the revisions of its refs, which it returns.
func (w *Walk) Description(ctx context.Context, hash storage.Hash) (tips []storage.Hash, err error) {
	visit := func(addresses ...storage.Address) {
		for _, address := range addresses {
			if err == nil && !address.Hash.IsZero() {
				err = w.Content(ctx, storage.Hash{}, revision.Part{Address: address})
			}
		}
	}
	visit(storage.Address{Hash: hash})
	m, failure := metadata.Load(ctx, w.Store, hash)
	visit(m.Addresses()...)
	refs, unread := remote.LoadRefs(ctx, w.Store, m)
	for _, name := range slices.Sorted(maps.Keys(refs)) {
		tips = append(tips, refs[name].Revision)
		visit(refs[name].Details.Addresses()...)
	}
	if root := m.Address(remote.KeyDigests); err == nil && !w.indexes[root] {
		err = cmp.Or(err, digest.Open(w.Store, m).Each(ctx, func(address storage.Address) error {
			visit(address)
			return err
		}))
		if w.indexes == nil {
			w.indexes = map[storage.Address]bool{}
		}
		w.indexes[root] = err == nil
	}
	return tips, w.fail(ctx, storage.Hash{}, cmp.Or(err, failure, unread))
}

func (w *Walk) fail(ctx context.Context, in storage.Hash, err error) error {
	if err == nil || ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return w.Failed(in, err)
}

// History visits some revisions and their ancestors, oldest first.
func (w *Walk) History(ctx context.Context, tips ...storage.Hash) error {
	var states []*revision.Revision
	met := map[storage.Hash]bool{{}: true}
	for stack := slices.Clone(tips); len(stack) > 0; {
		signature := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; met[signature] || w.done[signature] {
			continue
		}
		met[signature] = true
		state, err := revision.Load(ctx, w.Store, signature)
		if err == nil {
			states, stack = append(states, state), append(stack, state.Parents[:]...)
		}
		if err := w.fail(ctx, signature, err); err != nil {
			return err
		}
	}
	slices.SortStableFunc(states, func(a, b *revision.Revision) int { return cmp.Compare(a.Number, b.Number) })
	if w.done == nil {
		w.done = map[storage.Hash]bool{{}: true}
	}
	meter := w.Progress.Start("Reading revisions", len(states))
	for _, state := range states {
		err := state.Parts(ctx, revision.AllParts, func(part revision.Part) error { return w.Content(ctx, state.Signature, part) })
		if err == nil && w.Revision != nil {
			err = w.Revision(ctx, state)
		}
		if err == nil {
			// A child is visited only for what it adds, so it is done only once its parents are.
			w.Revisions, w.done[state.Signature] = w.Revisions+1, w.done[state.Parents[0]] && w.done[state.Parents[1]]
		}
		if err := w.fail(ctx, state.Signature, err); err != nil {
			return err
		}
		meter.Step()
	}
	return nil
}

// Versions returns the addresses that a repository's history has for the file with an id. It
// passes over what cannot be read.
func Versions(ctx context.Context, store storage.Immutable, s *remote.Snapshot, file storage.ID) (versions []storage.Address, err error) {
	known := map[storage.Hash]bool{}
	w := Walk{Store: store, Failed: IgnoreDamage, Content: func(_ context.Context, _ storage.Hash, part revision.Part) error {
		if part.Context == file && !known[part.Hash] {
			versions, known[part.Hash] = append(versions, part.Address), true
		}
		return nil
	}}
	err = w.Snapshot(ctx, s)
	return versions, err
}
