package host

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The keys of a lock's metadata.
const (
	keyLockBranch = "branch"
	keyLockPath   = "path"
	keyLockOwner  = "owner"
)

func (r *Repository) lockKey(branch storage.ID, path string) storage.Key {
	return storage.NewKey(r.id, typeLock, "lock", branch.String(), revision.FoldName(path))
}

// Locks implements remote.Locker.
func (r *Repository) Locks(ctx context.Context) (locks []remote.Lock, err error) {
	err = r.host.Keys.View(ctx, func(keys storage.KeyReader) (err error) {
		locks, err = r.readLocks(ctx, keys)
		return err
	})
	return locks, err
}

func (r *Repository) readLocks(ctx context.Context, keys storage.KeyReader) ([]remote.Lock, error) {
	described, err := keys.List(r.id, typeLock)
	if err != nil {
		return nil, err
	}
	locks := make([]remote.Lock, 0, len(described))
	for _, hash := range described {
		m, err := metadata.Load(ctx, r, hash)
		if err != nil {
			return nil, fmt.Errorf("reading a lock: %w", err)
		}
		since := time.UnixMilli(int64(m.Number(remote.KeyCreated)))
		locks = append(locks, remote.Lock{Branch: m.ID(keyLockBranch), Path: m.Text(keyLockPath), Owner: m.Text(keyLockOwner), Since: since})
	}
	slices.SortFunc(locks, func(a, b remote.Lock) int {
		return cmp.Or(strings.Compare(a.Path, b.Path), slices.Compare(a.Branch[:], b.Branch[:]))
	})
	return locks, nil
}

// locksOn returns the locks that bear on a branch, by folded path.
func (t *transaction) locksOn(ctx context.Context, branch storage.ID) (map[string][]remote.Lock, error) {
	locks, err := t.readLocks(ctx, t.keys)
	byPath := map[string][]remote.Lock{}
	for _, lock := range locks {
		if lock.Branch == branch || t.host.LocksSpanBranches {
			folded := revision.FoldName(lock.Path)
			byPath[folded] = append(byPath[folded], lock)
		}
	}
	return byPath, err
}

// Lock implements remote.Locker.
func (r *Repository) Lock(ctx context.Context, branch storage.ID, paths ...string) (taken []remote.Lock, err error) {
	if err := remote.CheckLockPaths(paths...); err != nil {
		return nil, err
	}
	err = r.transact(ctx, func(ctx context.Context, t *transaction) error {
		held, err := t.locksOn(ctx, branch)
		if err != nil {
			return err
		}
		if err := t.requireFree(held, paths); err != nil {
			return err
		}
		for _, path := range paths {
			lock, isNew, err := t.lock(ctx, branch, path)
			if err != nil {
				return err
			}
			if isNew {
				taken = append(taken, lock)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return taken, nil
}

// requireFree fails if another user holds one of some paths, a directory above it, or
// anything below it.
func (t *transaction) requireFree(held map[string][]remote.Lock, paths []string) error {
	wanted, wantedOrAbove := map[string]bool{}, map[string]bool{}
	for _, path := range paths {
		covering := coveringPaths(path)
		wanted[covering[len(covering)-1]] = true
		for _, above := range covering {
			wantedOrAbove[above] = true
		}
	}
	for _, folded := range slices.Sorted(maps.Keys(held)) {
		overlaps := wantedOrAbove[folded] || slices.ContainsFunc(coveringPaths(folded), func(above string) bool { return wanted[above] })
		for _, lock := range held[folded] {
			if overlaps && lock.Owner != t.user.Name {
				return lock.Refusal()
			}
		}
	}
	return nil
}

// coveringPaths returns the directories above a path and then the path, all folded.
func coveringPaths(path string) (covering []string) {
	folded := revision.FoldName(path)
	for end := range len(folded) {
		if folded[end] == '/' {
			covering = append(covering, folded[:end])
		}
	}
	return append(covering, folded)
}

func (t *transaction) lock(ctx context.Context, branch storage.ID, path string) (lock remote.Lock, isNew bool, err error) {
	key := t.lockKey(branch, path)
	if own, err := t.keys.Load(key); err != nil || !own.IsZero() {
		return lock, false, err
	}
	if err := t.requireLastChange(ctx, branch, path); err != nil {
		return lock, false, err
	}
	created := createdNow()
	m := metadata.Metadata{
		metadata.ID(keyLockBranch, branch), metadata.Text(keyLockPath, path), metadata.Text(keyLockOwner, t.user.Name), created,
	}
	since := time.UnixMilli(int64(m.Number(remote.KeyCreated)))
	return remote.Lock{Branch: branch, Path: path, Owner: t.user.Name, Since: since}, true, t.storeMetadata(ctx, key, m)
}

// Unlock implements remote.Locker, for all of the paths or none.
func (r *Repository) Unlock(ctx context.Context, branch storage.ID, paths ...string) error {
	return r.transact(ctx, func(ctx context.Context, t *transaction) error {
		held, err := t.locksOn(ctx, branch)
		if err != nil {
			return err
		}
		for _, path := range paths {
			if err := t.unlock(branch, path, held[revision.FoldName(path)]); err != nil {
				return err
			}
		}
		return nil
	})
}

// unlock releases the lock on a branch or, if there is none, those on other branches
// that reach it.
func (t *transaction) unlock(branch storage.ID, path string, locks []remote.Lock) error {
	if len(locks) == 0 {
		return fmt.Errorf("%s is %w", path, remote.ErrNotLocked)
	}
	if i := slices.IndexFunc(locks, func(lock remote.Lock) bool { return lock.Branch == branch }); i >= 0 {
		locks = locks[i : i+1]
	}
	for _, lock := range locks {
		if lock.Owner != t.user.Name && !t.user.Admin {
			return lock.Refusal()
		}
		if err := t.keys.Store(t.lockKey(lock.Branch, lock.Path), storage.Hash{}); err != nil {
			return err
		}
	}
	return nil
}
