package host

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/internal/reach"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

func obliteratedKey(id storage.ID) storage.Key {
	return storage.NewKey(id, typeObliterated, "obliterated")
}

// ObliterationMark changes with each obliteration that takes content from the repository, after
// that has become unreadable and before its bytes go. It is zero if there has been none.
func (r *Repository) ObliterationMark(ctx context.Context) (mark storage.Hash, err error) {
	err = r.host.Keys.View(ctx, func(keys storage.KeyReader) (err error) {
		mark, err = keys.Load(obliteratedKey(r.id))
		return err
	})
	return mark, err
}

// FinishObliterating completes an obliteration that was interrupted, if there is one.
func (h Host) FinishObliterating(ctx context.Context) (err error) {
	if h.Fragments.IsErasing() {
		_, err = h.erase(ctx, nil)
	}
	return err
}

func (h Host) erase(ctx context.Context, names []packstore.Name) (packstore.Swept, error) {
	report := progress.From(ctx)
	return h.Fragments.Sweep(ctx, packstore.Plan{Erase: names, Mark: (&sweeper{Host: h, erased: names, report: report}).mark, Progress: report})
}

// Obliterate implements remote.Obliterator, for any partition. Forks lose what they inherited too.
func (r *Repository) Obliterate(ctx context.Context, what remote.Obliteration) (done remote.Obliterated, err error) {
	if !r.user.Admin {
		return done, fmt.Errorf("%w: only an admin can obliterate", remote.ErrDenied)
	}
	versions, copies, err := r.doomed(ctx, what)
	if err != nil {
		return done, err
	}
	var names []packstore.Name
	var readable []storage.Address
	for i, address := range slices.Concat(versions, copies) {
		names = append(names, packstore.Name{Partition: r.id, Address: address})
		_, size, err := r.Stat(ctx, address)
		if errors.Is(err, storage.ErrNotFound) {
			continue
		} else if readable = append(readable, address); i < len(versions) {
			done.Versions, done.Bytes = done.Versions+1, done.Bytes+size
		}
	}
	if what.DryRun {
		return done, nil
	}
	if len(readable) == 0 && !r.host.Fragments.IsErasing() {
		return done, r.host.Fragments.Bury(ctx, names...)
	}
	swept, err := r.host.erase(ctx, append(names, r.inheritedCopies(ctx, readable)...))
	for _, address := range readable {
		_, absent := r.Locate(ctx, address.Hash)
		done.Elsewhere = done.Elsewhere || absent == nil
		done.InSource = done.InSource || r.inherits(ctx, address)
	}
	done.Damaged = swept.Damaged
	return done, err
}

// doomed returns the versions that an obliteration takes, and the SHA-256 index's own copies of them.
func (r *Repository) doomed(ctx context.Context, what remote.Obliteration) (versions, copies []storage.Address, err error) {
	described, _, err := r.Describe(ctx)
	file := what.Address.Context
	switch {
	case err != nil && !errors.Is(err, remote.ErrNoRepository):
		return nil, nil, err
	case err == nil && (file.IsZero() || file == wholeContext || file == priorContext):
		return nil, nil, invalidf("%s is not a version of a file, and history would not be valid without it", what.Address)
	}
	hashes := []storage.Hash{what.Address.Hash}
	if what.AllVersions {
		stored, err := r.versionsOf(ctx, file)
		if err != nil {
			return nil, nil, err
		}
		hashes = slices.Concat(hashes, what.Unsent, stored)
	}
	index, seen := digest.Open(r, described), map[storage.Hash]bool{{}: true}
	for _, hash := range hashes {
		if !seen[hash] {
			own, err := index.OwnCopies(ctx, hash)
			if err != nil {
				return nil, nil, err
			}
			own = slices.DeleteFunc(own, func(address storage.Address) bool {
				_, _, err := r.Stat(ctx, address)
				return errors.Is(err, storage.ErrNotFound)
			})
			versions, copies, seen[hash] = append(versions, storage.Address{Hash: hash, Context: file}), append(copies, own...), true
		}
	}
	return versions, copies, nil
}

// versionsOf returns all that has a file's id and is not just a chunk, whether or not anything reaches it.
func (r *Repository) versionsOf(ctx context.Context, file storage.ID) (versions []storage.Hash, err error) {
	stored, err := r.host.Fragments.InContext(ctx, r.id, file)
	for _, o := range r.host.Forks.origins(r.id) {
		inherited, failure := r.host.Fragments.InContext(ctx, o.id, file)
		err = errors.Join(err, failure)
		stored = append(stored, slices.DeleteFunc(inherited, func(a storage.Address) bool { return o.shows(ctx, r.host.Fragments, a) != storage.Present })...)
	}
	if err != nil {
		return nil, err
	}
	versions, hasChunks := storage.Outermost(ctx, r.host.partition(r.id, false), stored)
	snapshot, err := r.Snapshot(ctx)
	if errors.Is(err, remote.ErrNoRepository) || !hasChunks {
		return versions, nil
	} else if err != nil {
		return nil, err
	}
	// One version may be a chunk of another.
	listed, err := reach.Versions(ctx, r.host.partition(r.id, false), snapshot, file)
	for _, address := range listed {
		versions = append(versions, address.Hash)
	}
	return versions, err
}

// inherits reports whether an origin has an address for the repository to read.
func (r *Repository) inherits(ctx context.Context, address storage.Address) bool {
	return slices.ContainsFunc(r.host.Forks.origins(r.id), func(o origin) bool { return o.shows(ctx, r.host.Fragments, address) == storage.Present })
}

// refuseNewHoles keeps a push from giving a branch a tip that no one could check out.
func (r *Repository) refuseNewHoles(ctx context.Context, tip remote.Swap) error {
	if !r.host.Fragments.MayHaveErased() {
		return nil
	}
	var trees [2]*revision.Tree
	for i, signature := range []storage.Hash{tip.Old, tip.New} {
		state, err := revision.Load(ctx, r, signature)
		if err == nil {
			trees[i], err = state.Tree(ctx)
		}
		if err != nil {
			return reach.IgnoreDamage(signature, err) // A damaged tip may be replaced.
		}
	}
	comparison, err := revision.Compare(ctx, trees[0], trees[1])
	if err == nil {
		err = comparison.Walk(ctx, func(path string, change revision.Change) error {
			if file := change.New; file.Type == revision.File && file.Address != change.Old.Address && errors.Is(storage.Require(ctx, r, file.Address), storage.ErrObliterated) {
				return invalidf("that version of %s was obliterated, so no one could clone the branch; change or delete the file, and push again", path)
			}
			return nil
		})
	}
	return reach.IgnoreDamage(tip.New, err)
}

// inheritedCopies names the forks' copies of some content. It first has each partition file the
// content's lists, by which the sweep finds the chunks there.
func (r *Repository) inheritedCopies(ctx context.Context, addresses []storage.Address) (names []packstore.Name) {
	for _, address := range addresses {
		_, _ = storage.Leaves(ctx, r, address)
		for fork, era := range r.host.Forks.heirs(r.id) {
			if r.inherits(ctx, address) || (origin{r.id, era}).shows(ctx, r.host.Fragments, address) == storage.Present {
				_, _ = storage.Leaves(ctx, r.host.Repository(fork), address)
				names = append(names, packstore.Name{Partition: fork, Address: address})
			}
		}
	}
	return names
}
