package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/names"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Lock is one of Lore's locks as Git sees it.
type Lock struct {
	// ID stands for the owner and the path, so it is the same on every branch.
	ID, Path, Owner string
	Since           time.Time
	// IsOurs says that this user holds it.
	IsOurs bool

	held remote.Lock
}

// Locks returns the locks on a ref, or on all if ref is empty, by path and with the user's own first.
//
// Here and in Lock and Unlock, a ref that is no branch of Lore's stands for HEAD's branch,
// which is where work on a branch that was not yet pushed is bound for, and also for the
// branch that a push of it will make. A lock there is a pair of Lore's, one on each.
func (r *Repository) Locks(ctx context.Context, ref string) ([]Lock, error) {
	all, err := r.remote.Locks(ctx)
	branches := r.branchesToLock(ref)
	var locks []Lock
	for _, held := range all {
		if ref == "" || slices.Contains(branches, held.Branch) {
			locks = append(locks, r.showLock(held))
		}
	}
	rank := map[bool]int{true: -1}
	slices.SortStableFunc(locks, func(a, b Lock) int {
		return cmp.Or(strings.Compare(a.Path, b.Path), rank[a.IsOurs]-rank[b.IsOurs], strings.Compare(a.ID, b.ID))
	})
	return locks, err
}

// Lock reserves a path on a ref. If it is locked there already, even by this user, Lock
// returns that lock and remote.ErrLocked. It returns only the error if the obstacle is elsewhere.
func (r *Repository) Lock(ctx context.Context, ref, path string) (Lock, error) {
	branch := r.branchToLock(ref)
	lorePath, err := r.pathToLock(ctx, branch, path)
	if err != nil {
		return Lock{}, err
	}
	branches := r.branchesToLock(ref)
	taken, refusal := r.remote.Lock(ctx, branch.ID, lorePath)
	if refusal == nil && len(taken) > 0 {
		if refusal = r.lockAhead(ctx, branches[1:], lorePath); refusal == nil {
			return r.showLock(taken[0]), nil
		}
		if err := r.remote.Unlock(ctx, branch.ID, lorePath); err != nil {
			return Lock{}, errors.Join(refusal, err)
		}
	}
	all, err := r.remote.Locks(ctx)
	for _, held := range all {
		if slices.Contains(branches, held.Branch) && revision.FoldName(held.Path) == revision.FoldName(lorePath) {
			return r.showLock(held), held.Refusal()
		}
	}
	return Lock{}, cmp.Or(refusal, err, fmt.Errorf("%s was just now %w; try again", path, remote.ErrLocked))
}

// lockAhead locks a path on a branch that is yet to be made, if there is one.
func (r *Repository) lockAhead(ctx context.Context, future []storage.ID, path string) error {
	if len(future) == 0 {
		return nil
	}
	_, refusal := r.remote.Lock(ctx, future[0], path)
	if !errors.Is(refusal, remote.ErrLocked) {
		return refusal
	}
	// Where locks span branches, an empty one is refused for lacking the last change, and needs no lock of its own.
	all, err := r.remote.Locks(ctx)
	if slices.ContainsFunc(all, func(held remote.Lock) bool {
		a, b := revision.FoldName(held.Path)+"/", revision.FoldName(path)+"/"
		return held.Branch == future[0] && (strings.HasPrefix(a, b) || strings.HasPrefix(b, a))
	}) {
		return refusal
	}
	return err
}

// Unlock releases the lock with an id: that on a ref if there are several. Only with force
// does it break another user's, if the remote allows that.
func (r *Repository) Unlock(ctx context.Context, ref, id string, force bool) (Lock, error) {
	locks, err := r.Locks(ctx, "")
	if locks = slices.DeleteFunc(locks, func(lock Lock) bool { return lock.ID != id }); len(locks) == 0 {
		return Lock{}, cmp.Or(err, fmt.Errorf("the file is %w: no lock has the id %.40q", remote.ErrNotLocked, id))
	}
	branch := r.branchToLock(ref).ID
	lock := locks[max(0, slices.IndexFunc(locks, func(lock Lock) bool { return lock.held.Branch == branch }))]
	if !lock.IsOurs && !force {
		return lock, lock.held.Refusal()
	}
	for _, other := range locks {
		if other.held.Branch == lock.held.Branch || r.arePair(lock.held, other.held) || r.arePair(other.held, lock.held) {
			if err := r.remote.Unlock(ctx, other.held.Branch, other.held.Path); err != nil {
				return lock, err
			}
		}
	}
	return lock, nil
}

// arePair reports whether two locks of one owner and path were taken as one: the first on
// HEAD's branch, and then the second on a branch that did not yet exist.
func (r *Repository) arePair(first, second remote.Lock) bool {
	branch, exists := r.snapshot.Branches[second.Branch]
	isEarly := !exists || second.Since.UnixMilli() < int64(branch.Metadata.Number(remote.KeyCreated))
	return isEarly && first.Branch == r.branchToLock("").ID && !first.Since.After(second.Since)
}

// branchesToLock returns the id of branchToLock, and then any that a push of the ref would make.
func (r *Repository) branchesToLock(ref string) []storage.ID {
	ids := []storage.ID{r.branchToLock(ref).ID}
	short, isHead := strings.CutPrefix(ref, git.BranchPrefix)
	if _, exists := r.branches[ref]; isHead && !exists {
		ids = append(ids, r.newBranchID(short))
	}
	return ids
}

func (r *Repository) branchToLock(ref string) remote.Branch {
	for _, name := range []string{ref, git.BranchPrefix + ref, r.table[git.Head].Details.Text(keyTarget)} {
		if branch, exists := r.branches[name]; exists {
			return branch
		}
	}
	return r.snapshot.DefaultBranch()
}

// pathToLock spells a Git path as the branch's tip does, or as a push would if it is new.
func (r *Repository) pathToLock(ctx context.Context, branch remote.Branch, path string) (lorePath string, err error) {
	tip, err := revision.Load(ctx, r.remote, branch.Tip)
	if err != nil {
		return "", err
	}
	tree, err := tip.Tree(ctx)
	if err != nil {
		return "", err
	}
	dir, err := tree.Find(ctx, "")
	for name := range strings.SplitSeq(path, "/") {
		if err != nil {
			return "", err
		} else if name == "" || name == "." || name == ".." {
			return "", fmt.Errorf("%w: %.200q is not a path from the top of the repository", remote.ErrInvalid, path)
		}
		var siblings []string
		if dir.Exists() && dir.IsDirectory() {
			if siblings, err = tree.Names(ctx, dir.ID); err != nil {
				return "", err
			}
		}
		loreName, directory := names.ToLore(name, 1), names.NewDirectory(siblings)
		if i := slices.IndexFunc(siblings, func(sibling string) bool { return directory.ToGit(sibling) == name }); i >= 0 {
			loreName = siblings[i]
		}
		lorePath = revision.JoinPath(lorePath, loreName)
		dir, err = tree.Find(ctx, lorePath)
	}
	return lorePath, err
}

func (r *Repository) showLock(held remote.Lock) Lock {
	parts := strings.Split(held.Path, "/")
	for i, part := range parts {
		parts[i] = names.NewDirectory([]string{part}).ToGit(part)
	}
	return Lock{
		ID:   storage.Sum([]byte(held.Owner + "\x00" + revision.FoldName(held.Path))).String()[:16],
		Path: strings.Join(parts, "/"), Owner: held.Owner, Since: held.Since,
		IsOurs: held.Owner == r.remote.Info().User, held: held,
	}
}
