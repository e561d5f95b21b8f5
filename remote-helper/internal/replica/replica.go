package replica

import (
	"context"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Replica is the Git repository of one Lore repository. It is safe for concurrent use.
type Replica struct {
	store   *Store
	id      storage.ID
	dir     string
	log     *slog.Logger
	life    context.Context
	end     context.CancelFunc
	repacks sync.WaitGroup

	// standing is nil until the files have been checked. Only the holder of turn sets it.
	standing atomic.Pointer[standing]
	examined atomic.Pointer[time.Time]

	// turn is held for every change to the files, and guards what follows.
	turn chan struct{}
	// adopted holds the pushed objects that are here with all that they reach, but have no ref yet.
	adopted      map[git.ID]bool
	repacking    bool
	repackFailed time.Time
}

// standing is the last view, and what must be as it was for that to be current.
type standing struct {
	*View
	state *remote.Snapshot
	// seal is empty while the files are changing in the background.
	seal string
}

func (r *Replica) take(ctx context.Context) error {
	select {
	case r.turn <- struct{}{}:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	if err := r.life.Err(); err != nil {
		r.release()
		return err
	}
	return nil
}

func (r *Replica) release() { <-r.turn }

// Stop ends all work on the replica, for good.
func (r *Replica) Stop() { r.end() }

// BridgeOptions returns those that keep the bridge's caches with the replica.
func (r *Replica) BridgeOptions(local *git.Repository) bridge.Options {
	return bridge.Options{CacheDir: r.dir, Local: local}
}

// Current returns a view that has all that Lore has now. If nothing has changed it starts
// no process and waits for nobody. An update goes on if the context ends, so a client that
// times out gets further at each try.
func (r *Replica) Current(ctx context.Context, lore remote.Remote) (*View, error) {
	snapshot, err := lore.Snapshot(ctx)
	if err != nil {
		return nil, err
	}
	if last := r.standing.Load(); last.isAt(snapshot) && r.isSealed(last) {
		return last.View, nil
	}
	if err := r.take(ctx); err != nil {
		return nil, err
	}
	defer r.release()
	if snapshot, err = lore.Snapshot(ctx); err != nil {
		return nil, err
	}
	last := r.intact()
	if last.isAt(snapshot) {
		return last.View, nil
	}
	view, err := r.update(r.life, pinned{lore, snapshot}, last)
	if err != nil {
		r.standing.Store(nil)
		return nil, err
	}
	r.repackIfDue(view.Repository)
	r.stand(view, snapshot)
	return view, nil
}

// stand takes the files as they are now to be those of a view.
func (r *Replica) stand(view *View, state *remote.Snapshot) {
	next := &standing{View: view, state: state}
	if !r.repacking {
		next.seal = r.seal()
	}
	r.standing.Store(next)
}

// isAt reports whether the view is that of a snapshot.
func (s *standing) isAt(snapshot *remote.Snapshot) bool {
	return s != nil && (s.state == snapshot || s.state.MetadataHash == snapshot.MetadataHash &&
		maps.EqualFunc(s.state.Branches, snapshot.Branches, func(a, b remote.Branch) bool {
			return a.Tip == b.Tip && a.Archived == b.Archived && a.MetadataHash == b.MetadataHash
		}))
}

// pinned shows a remote as of one snapshot, and leaves it open.
type pinned struct {
	remote.Remote
	snapshot *remote.Snapshot
}

func (p pinned) Snapshot(context.Context) (*remote.Snapshot, error) { return p.snapshot, nil }
func (pinned) Flush(context.Context) error                          { return nil }
func (pinned) Close() error                                         { return nil }
