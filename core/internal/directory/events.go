package directory

import (
	"context"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// pollInterval is how often a subscriber looks. What is done and undone between two looks
// is not seen.
const pollInterval = 250 * time.Millisecond

// sighting is what a subscriber saw at one look.
type sighting struct {
	*remote.Snapshot
	locks []remote.Lock
}

func (d directory) look(ctx context.Context) (s sighting, err error) {
	if s.Snapshot, err = d.Snapshot(ctx); err == nil {
		s.locks, err = d.Locks(ctx)
	}
	return s, err
}

func (d directory) Subscribe(ctx context.Context, visit func(remote.Event)) error {
	before, err := d.look(ctx)
	if err != nil {
		return err
	}
	visit(remote.Event{Kind: remote.Subscribed})
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(pollInterval):
		}
		now, err := d.look(ctx)
		if err != nil {
			return err
		}
		for id, b := range now.Branches {
			if err := d.reportBranch(ctx, before.Branches[id], b, visit); err != nil {
				return err
			}
		}
		reportLocks(remote.PathsUnlocked, before.locks, now.locks, visit)
		reportLocks(remote.PathsLocked, now.locks, before.locks, visit)
		before = now
	}
}

func (d directory) reportBranch(ctx context.Context, was, is remote.Branch, visit func(remote.Event)) error {
	if was.Metadata == nil || was.Archived && !is.Archived {
		visit(remote.Event{Kind: remote.BranchCreated, Branch: is.ID})
	}
	if stack := is.Stack(); was.Metadata == nil && len(stack) > 0 {
		was.Tip = stack[0].Revision
	}
	if was.Tip != is.Tip {
		tip, err := revision.Load(ctx, d, is.Tip)
		if err != nil {
			return err
		}
		m, err := tip.Metadata(ctx)
		if err != nil {
			return err
		}
		visit(remote.Event{Kind: remote.BranchPushed, Branch: is.ID, User: m.Text(revision.KeyCommittedBy), Revision: is.Tip, Number: tip.Number})
	}
	if is.Archived && !was.Archived {
		visit(remote.Event{Kind: remote.BranchArchived, Branch: is.ID})
	}
	return nil
}

// reportLocks reports the locks that only the first list has, by owner and branch.
func reportLocks(kind remote.EventKind, locks, others []remote.Lock, visit func(remote.Event)) {
	type held struct {
		branch      storage.ID
		path, owner string
	}
	shared := map[held]bool{}
	for _, lock := range others {
		shared[held{lock.Branch, lock.Path, lock.Owner}] = true
	}
	var events []remote.Event
	for _, lock := range locks {
		if shared[held{lock.Branch, lock.Path, lock.Owner}] {
			continue
		}
		i := slices.IndexFunc(events, func(e remote.Event) bool { return e.Branch == lock.Branch && e.User == lock.Owner })
		if i < 0 {
			i, events = len(events), append(events, remote.Event{Kind: kind, Branch: lock.Branch, User: lock.Owner})
		}
		events[i].Paths = append(events[i].Paths, lock.Path)
	}
	for _, event := range events {
		visit(event)
	}
}
