package repository

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// uplink is the way to the remote, which is opened when it is first needed. It is the source
// of the local store, and so safe for concurrent use but for its snapshot.
type uplink struct {
	r *Repository

	mu sync.Mutex
	// opened is by location, and remembers failures too.
	opened          map[string]connection
	warned, glanced bool
	// snapshot is nil until the method in progress has asked for it.
	snapshot *remote.Snapshot
	// hasAll says that the method needs the branches that are not known here too.
	hasAll bool
}

type connection struct {
	remote.Remote
	err error
}

func (l *uplink) options() connect.Options {
	options := l.r.options.Connect
	options.Identity = l.r.identity()
	return options
}

func (l *uplink) open(ctx context.Context, location string) (remote.Remote, error) {
	switch {
	case location == "":
		return nil, ErrNoRemote
	case l.r.options.Offline:
		return nil, errorf(ErrOffline, "this needs the remote, which cannot be asked offline")
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	c, tried := l.opened[location]
	if !tried {
		if c.Remote, c.err = l.options().Open(ctx, location); ctx.Err() == nil {
			l.adopt(location, c)
		}
	}
	return c.Remote, c.err
}

func (l *uplink) adopt(location string, c connection) {
	ensure(&l.opened)
	l.opened[location] = c
}

// retry forgets the failures of earlier methods.
func (l *uplink) retry() {
	l.snapshot, l.glanced, l.hasAll = nil, false, false
	maps.DeleteFunc(l.opened, func(_ string, c connection) bool { return c.err != nil })
}

func (l *uplink) close() (err error) {
	for _, c := range l.opened {
		if c.err == nil {
			err = errors.Join(err, c.Close())
		}
	}
	return err
}

// Get implements lazystore.Source.
func (l *uplink) Get(ctx context.Context, address storage.Address) (fragment storage.Fragment, err error) {
	for _, location := range append([]string{l.r.config.Remote}, l.r.config.EarlierRemotes...) {
		source, failure := l.open(ctx, location)
		if failure == nil {
			if fragment, failure = source.Get(ctx, address); failure == nil {
				return fragment, nil
			}
		}
		err = cmp.Or(err, failure)
	}
	switch {
	case errors.Is(err, ErrNoRemote), errors.Is(err, remote.ErrNoRepository) && len(l.r.config.EarlierRemotes) > 0:
		return fragment, &storage.NotFoundError{Address: address}
	case errors.Is(err, ErrOffline):
		return fragment, errorf(ErrOffline, "fragment %s has not been fetched, and cannot be offline", address)
	case errors.Is(err, remote.ErrUnreachable):
		return fragment, fmt.Errorf("fragment %s has not been fetched: %w", address, err)
	}
	return fragment, err
}

// Prefetch implements lazystore.Source.
func (l *uplink) Prefetch(ctx context.Context, addresses ...storage.Address) {
	if source, err := l.open(ctx, l.r.config.Remote); err == nil {
		storage.Prefetch(ctx, source, addresses...)
	}
}

// GivePacked implements lazystore.Source.
func (l *uplink) GivePacked(ctx context.Context, address storage.Address) (packed.Fragment, bool) {
	source, _ := l.open(ctx, l.r.config.Remote)
	if giver, gives := source.(packed.Giver); gives {
		return giver.GivePacked(ctx, address)
	}
	return packed.Fragment{}, false
}

// remote returns the connection. It fails with ErrNoRemote or ErrOffline.
func (r *Repository) remote(ctx context.Context) (remote.Remote, error) {
	return r.uplink.open(ctx, r.config.Remote)
}

// snapshot returns the remote's state as far as it concerns the branches that are known here,
// and notes it in those. It is asked for once in each method.
func (r *Repository) snapshot(ctx context.Context) (*remote.Snapshot, error) {
	if r.uplink.snapshot != nil {
		return r.uplink.snapshot, nil
	}
	source, err := r.remote(ctx)
	if err != nil {
		return nil, err
	}
	var snapshot *remote.Snapshot
	if r.uplink.hasAll {
		snapshot, err = source.Snapshot(ctx)
	} else {
		snapshot, err = remote.SnapshotOf(ctx, source, r.knownBranches())
	}
	if err == nil && r.top != nil && snapshot.ID != r.state.ID {
		return nil, errorf(remote.ErrNoRepository, "%s now holds another repository than the one that is mounted", r.config.Remote)
	} else if err == nil {
		r.observe(snapshot)
		if !r.store.Has(remote.RefTable(snapshot.Metadata)) {
			_, _ = remote.LoadRefs(ctx, r.store, snapshot.Metadata) // With it at hand, tags work offline.
		}
	}
	return snapshot, err
}

// knownBranches chooses those that are here, their ancestors, and any that has the name of one.
func (r *Repository) knownBranches() (choice remote.Choice) {
	for id, b := range r.state.Branches {
		choice.IDs, choice.Names = append(choice.IDs, id), append(choice.Names, b.name())
		for _, point := range b.described().Stack() {
			choice.IDs = append(choice.IDs, point.Branch)
		}
	}
	return choice
}

// needAllBranches makes the snapshots of the method in progress hold more than knownBranches.
func (r *Repository) needAllBranches() {
	if l := r.uplink; !l.hasAll {
		l.hasAll, l.glanced, l.snapshot = true, l.glanced && l.snapshot == nil, nil
	}
}

func (r *Repository) observe(snapshot *remote.Snapshot) {
	r.uplink.snapshot, r.state.ID, r.state.Metadata = snapshot, snapshot.ID, blob{snapshot.Metadata}
	for id, b := range r.state.Branches {
		theirs, published := snapshot.Branches[id]
		if b.Published, b.Remote = published, theirs.Tip; published && !theirs.Archived {
			b.Metadata = blob{theirs.Metadata}
		}
	}
}

// isUnavailable reports whether an error only means that the remote cannot be asked now,
// or has nothing yet.
func isUnavailable(err error) bool {
	return errors.Is(err, ErrNoRemote) || errors.Is(err, ErrOffline) || errors.Is(err, remote.ErrUnreachable) || errors.Is(err, remote.ErrNoRepository)
}

// trySnapshot is snapshot for a method that can do without. It then returns nil.
func (r *Repository) trySnapshot(ctx context.Context) (*remote.Snapshot, error) {
	snapshot, err := r.snapshot(ctx)
	if !isUnavailable(err) {
		return snapshot, err
	}
	if !errors.Is(err, ErrNoRemote) && !errors.Is(err, ErrOffline) && (r.top != nil || r.branch().Published || !errors.Is(err, remote.ErrNoRepository)) && !r.uplink.warned {
		r.uplink.warned = true
		r.warnf("%v; going by what was last seen there", err)
	}
	return nil, nil
}

// patience is how long glance waits.
const patience = 3 * time.Second

// glance is trySnapshot for an answer that is not worth waiting long or failing for. It tries once
// in each method.
func (r *Repository) glance(ctx context.Context) *remote.Snapshot {
	if !r.uplink.glanced {
		r.uplink.glanced = true
		limited, cancel := context.WithTimeoutCause(ctx, patience, errorf(remote.ErrUnreachable, "the remote did not answer in time"))
		defer cancel()
		if _, err := r.trySnapshot(limited); err != nil && ctx.Err() == nil {
			r.warnf("%v; going by what was last seen on the remote", err)
		}
	}
	return r.uplink.snapshot
}

// update changes the remote, unless this is a dry run.
func (r *Repository) update(ctx context.Context, update remote.Update) error {
	target, err := r.remote(ctx)
	if err != nil || r.options.DryRun {
		return err
	}
	r.uplink.snapshot = nil
	return target.Update(ctx, update)
}

// SetRemote attaches a remote or changes it, and with an empty location detaches it. The
// next push fills it, creating the repository there if need be. History that this clone
// never fetched is still read from the earlier remote.
func (r *Repository) SetRemote(ctx context.Context, location string) (err error) {
	if location, err = remoteOf(r.root, location); err != nil {
		return err
	}
	return r.change(ctx, "remote set", func() error {
		if location == r.config.Remote {
			return nil
		}
		if err := r.requireOwnStore(); err != nil {
			return err
		}
		for _, b := range r.state.Branches {
			b.Published, b.Remote, b.Shared = false, storage.Hash{}, storage.Hash{}
		}
		if err := r.keepTags(ctx); err != nil {
			return err
		}
		// What is known of the old remote must be gone before the new one is named.
		if err := r.save(ctx, "remote set"); err != nil {
			return err
		}
		earlier := slices.DeleteFunc(append([]string{r.config.Remote}, r.config.EarlierRemotes...), func(old string) bool { return old == "" || old == location })
		return r.configure(map[string]any{"remote_url": location, "earlier_remote_urls": earlier})
	})
}
