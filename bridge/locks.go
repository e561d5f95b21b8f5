package bridge

import (
	"cmp"
	"context"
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
// which is where work on a branch that was not yet pushed is bound for.
func (r *Repository) Locks(ctx context.Context, ref string) ([]Lock, error) {
	all, err := r.remote.Locks(ctx)
	branch := r.branchToLock(ref).ID
	var locks []Lock
	for _, held := range all {
		if ref == "" || held.Branch == branch {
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
	taken, refusal := r.remote.Lock(ctx, branch.ID, lorePath)
	if refusal == nil && len(taken) > 0 {
		return r.showLock(taken[0]), nil
	}
	all, err := r.remote.Locks(ctx)
	for _, held := range all {
		if held.Branch == branch.ID && revision.FoldName(held.Path) == revision.FoldName(lorePath) {
			return r.showLock(held), held.Refusal()
		}
	}
	return Lock{}, cmp.Or(refusal, err, fmt.Errorf("%s was just now %w; try again", path, remote.ErrLocked))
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
	return lock, r.remote.Unlock(ctx, lock.held.Branch, lock.held.Path)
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
