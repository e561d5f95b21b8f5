package repository

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// LockQuery selects locks. An empty field selects all.
type LockQuery struct {
	Branch, Owner string
	// Paths selects the locks on these, on what is below them and on directories above them.
	Paths []string
}

// Locks returns some of the remote's locks, by path.
func (r *Repository) Locks(ctx context.Context, query LockQuery) ([]remote.Lock, error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	_, b, locks, err := r.startLocking(ctx, query.Branch)
	within := scopeOf(query.Paths)
	return slices.DeleteFunc(locks, func(lock remote.Lock) bool {
		return query.Branch != "" && lock.Branch != b.ID || query.Owner != "" && lock.Owner != query.Owner ||
			!within.has(lock.Path) && !slices.ContainsFunc(query.Paths, scopeOf([]string{lock.Path}).has)
	}), err
}

// startLocking returns the remote, a branch, and the locks on all branches.
func (r *Repository) startLocking(ctx context.Context, name string) (remote.Remote, *branch, []remote.Lock, error) {
	target, err := r.remote(ctx)
	if err != nil {
		return nil, nil, nil, err
	}
	b, err := r.findAnyBranch(ctx, name)
	if err != nil {
		return nil, nil, nil, err
	}
	locks, err := target.Locks(ctx)
	return target, b, locks, err
}

// locksOn returns those on one branch, by folded path.
func locksOn(branch storage.ID, locks []remote.Lock) map[string]remote.Lock {
	held := map[string]remote.Lock{}
	for _, lock := range locks {
		if lock.Branch == branch {
			held[revision.FoldName(lock.Path)] = lock
		}
	}
	return held
}

// LockOptions adjust Lock.
type LockOptions struct {
	// Branch is the current one if empty.
	Branch string
	// Force also locks a path that is neither tracked nor staged.
	Force bool
}

// Lock reserves all of some paths on the remote, or none. It returns the new locks, and those
// that the user had already. It fails with remote.ErrLocked, and names the holder, if
// someone else has one. Neither the view nor the ignore rules keep a tracked path from it.
func (r *Repository) Lock(ctx context.Context, paths []string, options LockOptions) (taken, had []remote.Lock, err error) {
	if slices.Contains(paths, "") {
		return nil, nil, errorf(ErrBadPath, "the whole repository cannot be locked; name files or directories, or protect the branch")
	}
	if err := cmp.Or(checkPaths(paths...), r.load(ctx)); err != nil {
		return nil, nil, err
	}
	target, b, locks, err := r.startLocking(ctx, options.Branch)
	if err = cmp.Or(err, r.requireOwnPaths(ctx, "lock it", paths)); err != nil {
		return nil, nil, err
	}
	if paths, err = r.lockable(ctx, b, paths, options.Force); err != nil {
		return nil, nil, err
	}
	user, held := target.Info().User, locksOn(b.ID, locks)
	if !target.Info().IsSignedIn() {
		r.warnf("the remote does not know who you are, so it cannot tell your locks from those of others like you")
	}
	var wanted []string
	for _, path := range paths {
		switch lock, isHeld := held[revision.FoldName(path)]; {
		case !isHeld:
			wanted, taken = append(wanted, path), append(taken, remote.Lock{Branch: b.ID, Path: path, Owner: user})
		case lock.Owner == user:
			had = append(had, lock)
		default:
			return nil, nil, lock.Refusal()
		}
	}
	if len(wanted) > 0 && !r.options.DryRun {
		taken, err = target.Lock(ctx, b.ID, wanted...)
	}
	return taken, had, err
}

// lockable returns some paths once each and as a tree spells them, for Epic's server tells
// spellings apart. It fails for one that is not in the working tree, a stage or the branch.
func (r *Repository) lockable(ctx context.Context, b *branch, paths []string, force bool) (spelled []string, err error) {
	var missing, ignored []string
	for _, path := range paths {
		stored, err := r.storedSpelling(ctx, r.base(), path)
		if stored == "" && err == nil {
			var tip storage.Hash
			if tip, err = r.latest(ctx, b); err == nil {
				stored, err = r.storedSpelling(ctx, tip, path)
			}
		}
		if err != nil {
			return nil, err
		}
		known := stored != "" || force
		for _, s := range r.here.Stages {
			known = known || s.Paths.has(path)
		}
		file, _ := r.disk.Stat(path)
		switch isIgnored, _ := r.isIgnored(path, file.IsDir()); {
		case known:
			spelled = append(spelled, cmp.Or(stored, path))
		case isIgnored:
			ignored = append(ignored, path)
		default:
			missing = append(missing, path)
		}
	}
	slices.Sort(spelled)
	return slices.Compact(spelled), cmp.Or(aboutPaths(errorf(ErrNoFile, "only --force locks what is neither tracked nor staged"), missing), aboutPaths(ErrIgnored, ignored))
}

// storedSpelling returns "" if a revision lacks the path.
func (r *Repository) storedSpelling(ctx context.Context, signature storage.Hash, path string) (string, error) {
	tree, err := r.tree(ctx, signature)
	if err != nil {
		return "", err
	}
	node, err := tree.Find(ctx, path)
	if err != nil || !node.Exists() {
		return "", err
	}
	return tree.Path(ctx, node.ID)
}

// UnlockOptions adjust Unlock.
type UnlockOptions struct {
	// Branch is the current one if empty, and Owner is the user.
	Branch, Owner string
	// Force releases a path that is named itself, whoever holds it.
	Force bool
}

// Unlock releases an owner's locks at and below some paths, or all of them, and returns
// those. Breaking another's takes an admin. It fails with remote.ErrNotLocked for a path that
// has none, and with remote.ErrLocked for one that someone other than the owner holds.
func (r *Repository) Unlock(ctx context.Context, paths []string, options UnlockOptions) ([]remote.Lock, error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	target, b, locks, err := r.startLocking(ctx, options.Branch)
	if err != nil {
		return nil, err
	}
	owner, held := cmp.Or(options.Owner, target.Info().User), locksOn(b.ID, locks)
	within, named := scopeOf(paths), map[string]bool{}
	for _, path := range paths {
		named[revision.FoldName(path)] = true
	}
	locks = slices.DeleteFunc(locks, func(lock remote.Lock) bool {
		isBroken := options.Force && options.Owner == "" && named[revision.FoldName(lock.Path)]
		return lock.Branch != b.ID || !within.has(lock.Path) || lock.Owner != owner && !isBroken
	})
	released, covered := make([]string, len(locks)), map[string]bool{"": true}
	for i, lock := range locks {
		released[i] = lock.Path
		for path := revision.FoldName(lock.Path); !covered[path]; path = workdir.Parent(path) {
			covered[path] = true
		}
	}
	for _, path := range paths {
		if lock, isHeld := held[revision.FoldName(path)]; isHeld && !covered[revision.FoldName(path)] {
			return nil, lock.Refusal()
		} else if !covered[revision.FoldName(path)] {
			return nil, errorf(remote.ErrNotLocked, "%s is not locked on %s", path, b.name())
		}
	}
	if len(locks) == 0 || r.options.DryRun {
		return locks, nil
	}
	err = target.Unlock(ctx, b.ID, released...)
	if i := slices.IndexFunc(locks, func(lock remote.Lock) bool { return lock.Owner != target.Info().User }); i >= 0 && errors.Is(err, remote.ErrLocked) {
		err = errorf(remote.ErrLocked, "%v, and only an admin can break a lock", locks[i].Refusal())
	}
	return locks, err
}
