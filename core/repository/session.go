package repository

import (
	"cmp"
	"context"
	"maps"
	"os"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/statcache"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// load starts a method that only reads: it takes up what others have done.
func (r *Repository) load(ctx context.Context) error {
	s, err := r.file.Read(ctx)
	if err != nil {
		return err
	}
	r.use(s)
	return r.store.Refresh(ctx)
}

func (r *Repository) use(s *state) {
	r.state, r.here, r.rules, r.abandoned = s, s.Instances[r.id], rules{}, nil
	r.options.Stage = cmp.Or(r.namedStage, r.here.UsedStage, DefaultStage)
	r.uplink.retry()
	r.disk = &workdir.Dir{
		Root: r.root, Stats: statcache.New(r.control("stats")), Store: r.localContent(),
		Chunking: r.chunkingOnDemand(), Remote: r.store,
		Symlinks: r.config.File.Symlinks, Executables: r.config.File.Executables,
		Limits: workdir.Limits{MaxFiles: r.options.MaxFiles, MaxBytes: r.options.MaxFileBytes},
	}
	r.logged = r.positions()
}

// change runs a method that changes something. It waits for other writers in this working tree,
// and saves the state if work succeeds. The action is what the reflog calls it. Other working
// trees on a shared store go on meanwhile; see reconcile.
func (r *Repository) change(ctx context.Context, action string, work func() error) error {
	return r.changeHolding(ctx, disk.LockShared, action, work)
}

// changeAlone is change that also excludes the writers in every other working tree on the store.
func (r *Repository) changeAlone(ctx context.Context, action string, work func() error) error {
	return r.changeHolding(ctx, disk.Lock, action, work)
}

// treeLock names the lock that keeps the writers in this working tree apart.
func (r *Repository) treeLock() string {
	if r.isShared() {
		return r.control("write.lock")
	}
	return r.storePath("write.lock")
}

func (r *Repository) changeHolding(ctx context.Context, lockStore func(context.Context, string) (disk.Unlock, error), action string, work func() error) error {
	if r.options.DryRun {
		return r.changeLocked(ctx, action, work)
	}
	unlock, err := disk.Lock(ctx, r.treeLock())
	if err != nil {
		return err
	}
	defer unlock()
	if r.isShared() {
		unlock, err := lockStore(ctx, r.storePath("write.lock"))
		if err != nil {
			return err
		}
		defer unlock()
	}
	return r.changeLocked(ctx, action, work)
}

// changeIfIdle is change for something that is not worth waiting or failing for, and that names no new fragment.
func (r *Repository) changeIfIdle(ctx context.Context, work func() error) {
	if r.options.DryRun {
		return
	}
	if unlock, _ := disk.TryLock(r.treeLock()); unlock != nil {
		defer unlock()
		_ = r.changeLocked(ctx, "", work)
	}
}

func (r *Repository) changeLocked(ctx context.Context, action string, work func() error) error {
	if err := r.load(ctx); err != nil {
		return err
	}
	defer r.saveStats(false)
	defer r.removeTemp()
	before := r.here.Branch
	if err := work(); err != nil {
		return err
	}
	if err := r.save(ctx, action); err != nil {
		_ = r.load(ctx) // What is asked next should not tell of what was never saved.
		return err
	}
	if r.here.Branch != before {
		r.noteNeighbours()
	}
	return nil
}

// changing is change for a method with a result.
func changing[T any](ctx context.Context, r *Repository, action string, work func() (T, error)) (result T, err error) {
	err = r.change(ctx, action, func() (err error) {
		result, err = work()
		return err
	})
	return result, err
}

// save makes the state durable. A method calls it itself only to keep what it has done
// so far, in case the rest fails. Once files have moved it must not be cancelled.
func (r *Repository) save(ctx context.Context, action string) error {
	if err := r.requireUnmoved(); err != nil || r.options.DryRun {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	if err := r.flush(ctx); err != nil {
		return err
	}
	maps.DeleteFunc(r.here.Stages, func(_ string, s *stage) bool { return s.isEmpty() })
	r.noteOperationTip()
	return r.file.writeAfter(ctx, r.state, func() error { return r.appendLog(action) })
}

func (r *Repository) saveStats(sawAll bool) {
	if !r.options.DryRun {
		r.disk.Stats.Save(sawAll)
		r.disk.Stats = statcache.New(r.control("stats"))
	}
}

func (r *Repository) removeTemp() {
	if !r.options.DryRun {
		_ = os.RemoveAll(r.control("tmp"))
	}
}

// branch returns the one that the working tree is on.
func (r *Repository) branch() *branch { return r.state.Branches[r.here.Branch] }

func (r *Repository) revision(ctx context.Context, signature storage.Hash) (*revision.Revision, error) {
	return revision.Load(ctx, r.store, signature)
}

func (r *Repository) tree(ctx context.Context, signature storage.Hash) (*revision.Tree, error) {
	state, err := r.revision(ctx, signature)
	if err != nil {
		return nil, err
	}
	return state.Tree(ctx)
}

// base returns the revision that the files on disk are compared with: the current one,
// or the result of the operation in progress.
func (r *Repository) base() storage.Hash {
	if r.here.Operation != nil {
		return r.here.Operation.Result
	}
	return r.here.Revision
}

// isAncestor reports whether one revision is behind another, or is that one.
func (r *Repository) isAncestor(ctx context.Context, older, newer storage.Hash) (bool, error) {
	if older == newer || older.IsZero() {
		return true, nil
	}
	missing, err := revision.Missing(ctx, r.store, []storage.Hash{older}, []storage.Hash{newer})
	return len(missing) == 0 && err == nil, err
}

// follows is isAncestor by first parents alone, as a remote requires of a push.
func (r *Repository) follows(ctx context.Context, older, newer storage.Hash) (bool, error) {
	from, err := r.revision(ctx, older)
	if err != nil {
		return false, err
	}
	to, err := r.revision(ctx, newer)
	if err != nil {
		return false, err
	}
	return to.HasOnFirstParentLine(ctx, from)
}
