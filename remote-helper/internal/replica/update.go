package replica

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"os"
	"time"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/exporter"
)

const (
	// maxPacks is how many packs there may be before the small ones are merged.
	maxPacks = 16
	// repackPause follows a repack that failed, as on a full disk.
	repackPause = 10 * time.Minute
)

// update brings the files to Lore's state, from the last view if there is one.
func (r *Replica) update(ctx context.Context, lore remote.Remote, last *standing) (*View, error) {
	var (
		repository *git.Repository
		tips       map[git.ID]bool
	)
	if last != nil {
		repository, tips = last.Repository, last.tips()
		maps.Copy(tips, r.adopted)
	} else {
		repository, tips = r.reopen(ctx)
	}
	r.adopted = nil
	view, err := r.follow(ctx, lore, repository, tips)
	if repository != nil && errors.Is(err, git.ErrDamaged) {
		r.discard(err)
		return r.follow(ctx, lore, nil, nil)
	}
	return view, err
}

// follow adds what Lore has to a repository that has some tips whole. It may be nil.
func (r *Replica) follow(ctx context.Context, lore remote.Remote, repository *git.Repository, tips map[git.ID]bool) (view *View, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err // reopen may have failed for this reason alone.
	}
	source, err := bridge.Attach(ctx, lore, r.BridgeOptions(repository))
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, source.Close()) }()
	refs, err := source.Refs(ctx)
	if err != nil {
		return nil, err
	}
	if repository == nil || repository.Format != source.Format() {
		if repository, err = create(ctx, r.gitDir(), source.Format()); err == nil {
			err = r.noteMark()
		}
		if err != nil {
			return nil, err
		}
		tips = nil
	}
	view = newView(r, repository, refs)
	var wanted []bridge.Ref
	for _, ref := range view.Refs {
		if !tips[ref.ID] && ref.Target == "" {
			wanted = append(wanted, ref)
		}
	}
	began := time.Now()
	fetched, err := exporter.Fetch(ctx, source, repository, wanted, exporter.FetchOptions{})
	if err == nil && fetched.Keep != "" {
		err = os.Remove(fetched.Keep) // Nothing is pruned here.
	}
	if err != nil {
		return nil, err
	}
	if fetched.Commits > 0 {
		r.log.Info("converted for Git", "commits", fetched.Commits, "took", time.Since(began))
	}
	view.TakesAnyFormat = source.Format() == git.SHA1 && source.UseFormat(git.SHA256) == nil
	return view, view.writeRefs(repository.Dir, writeDurably)
}

// repackIfDue works in the background. Git's readers cope with packs that come and go.
func (r *Replica) repackIfDue(repository *git.Repository) {
	if r.repacking || time.Since(r.repackFailed) < repackPause || len(r.packFiles("pack-*.idx")) <= maxPacks {
		return
	}
	r.repacking = true
	r.repacks.Go(func() {
		err := repository.Repack(r.life)
		if r.take(r.life) != nil {
			return
		}
		defer r.release()
		r.repacking = false
		if last := r.standing.Load(); err != nil {
			r.log.Warn("repacking the Git replica failed", "error", err)
			r.repackFailed = time.Now()
			r.standing.Store(nil)
		} else if last != nil {
			r.stand(last.View, last.state)
		}
	})
}
