package replica

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/disk"
)

// examineEvery bounds what clients can cost by asking for things that do not exist.
const examineEvery = time.Minute

// seal describes the files by their names, sizes and times.
func (r *Replica) seal() string {
	var seal strings.Builder
	paths := r.packFiles("pack-*")
	for _, name := range []string{"config", git.Head, "packed-refs", "refs"} {
		paths = append(paths, filepath.Join(r.gitDir(), name))
	}
	seal.WriteString("files:")
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			fmt.Fprintln(&seal, info.Name(), info.Size(), info.ModTime().UnixNano())
		}
	}
	return seal.String()
}

func (r *Replica) isSealed(s *standing) bool { return s.seal == "" || s.seal == r.seal() }

// intact returns the standing, or nil if there is none or something else has touched the files.
func (r *Replica) intact() *standing {
	if last := r.standing.Load(); last != nil && !r.isSealed(last) {
		r.discard(errors.New("its files were changed"))
	}
	return r.standing.Load()
}

func (r *Replica) discard(why error) {
	r.log.Warn("making the Git replica anew", "reason", why)
	r.standing.Store(nil)
	_ = os.RemoveAll(r.gitDir()) // What stays fails the next check too.
}

// reopen returns the repository that an earlier process left, and its tips, or nil.
func (r *Replica) reopen(ctx context.Context) (*git.Repository, map[git.ID]bool) {
	if _, err := os.Stat(r.gitDir()); err != nil {
		return nil, nil
	}
	if !r.repacking {
		leftovers := slices.Concat(r.packFiles("*.keep"), r.packFiles("*tmp[-_]*"), matching(r.gitDir(), disk.TempPrefix+"*"))
		for _, path := range leftovers {
			_ = os.Remove(path)
		}
	}
	repository, err := git.Open(ctx, r.gitDir())
	var tips map[git.ID]bool
	if err == nil {
		err = r.checkFiles(repository)
	}
	if err == nil {
		tips, err = checkedTips(ctx, repository)
	}
	if err != nil {
		if ctx.Err() == nil {
			r.discard(err)
		}
		return nil, nil
	}
	return repository, tips
}

func checkedTips(ctx context.Context, repository *git.Repository) (map[git.ID]bool, error) {
	refs, err := repository.Refs(ctx)
	if err != nil {
		return nil, err
	}
	index, err := repository.OpenIndex(ctx)
	if err != nil {
		return nil, err
	}
	defer index.Close()
	tips := map[git.ID]bool{}
	for _, ref := range refs {
		if tips[ref.ID], err = index.Has(ref.ID); !tips[ref.ID] {
			return nil, cmp.Or(err, fmt.Errorf("%s: %w", ref.Name, git.ErrMissing))
		}
	}
	return tips, nil
}

func (r *Replica) checkFiles(repository *git.Repository) error {
	if config, _ := os.ReadFile(filepath.Join(r.gitDir(), "config")); !bytes.HasPrefix(config, []byte(settings)) {
		return fmt.Errorf("%w: its settings are not ours", git.ErrDamaged)
	}
	for _, path := range slices.Concat(r.packFiles("pack-*.pack"), r.packFiles("pack-*.idx")) {
		if err := repository.Format.CheckPackFile(path); errors.Is(err, git.ErrDamaged) {
			return err
		}
	}
	return nil
}

// Examine is for when Git has failed on a view. If that can be from damage, the next call of
// Current makes the replica anew.
func (v *View) Examine() (damaged bool) {
	r, now := v.replica, time.Now()
	if last := r.examined.Load(); last != nil && now.Sub(*last) < examineEvery || !r.examined.CompareAndSwap(last, &now) {
		return false
	}
	err := errors.Join(r.checkFiles(v.Repository), v.Repository.CheckHistory(r.life))
	if !errors.Is(err, git.ErrDamaged) || r.take(r.life) != nil {
		return false
	}
	defer r.release()
	if last := r.standing.Load(); last != nil && last.Repository == v.Repository {
		r.discard(err)
	}
	r.examined.Store(nil)
	return true
}
