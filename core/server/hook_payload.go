package server

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server/internal/hooks"
	"github.com/lorebridge/lorebridge/core/storage"
)

// What a hook is told of one push at most.
const (
	maxHookPaths     = 100_000
	maxHookRevisions = 1000
)

// describePush puts an update that has not been applied yet in the terms of a hook.
func (v *visit) describePush(ctx context.Context, update remote.Update) (*hooks.Push, error) {
	push := &hooks.Push{Repository: v.name, RepositoryID: v.ID(), User: v.caller.Name, Branches: []hooks.Branch{}}
	room := hookRoom{maxHookPaths, maxHookRevisions}
	// earlier holds the branches as the update's parts so far have left them.
	earlier := map[storage.ID]remote.Branch{}
	for _, change := range update.Branches {
		if change.Create == nil && !change.Archive && change.Tip.Old == change.Tip.New {
			continue
		}
		current, found := earlier[change.ID]
		if !found {
			var err error
			if current, err = v.Branch(ctx, change.ID); err != nil && !errors.Is(err, remote.ErrNoBranch) {
				return nil, err
			}
		}
		branch, err := v.describeBranch(ctx, current, change, update, &room)
		if err != nil {
			return nil, err
		}
		earlier[change.ID] = remote.Branch{Tip: branch.New, Metadata: current.Metadata.With(metadata.Text(remote.KeyName, branch.Name))}
		push.Branches = append(push.Branches, branch)
	}
	var err error
	push.Refs, err = v.describeRefs(ctx, update.Metadata)
	return push, err
}

// hookRoom is how much more a hook may be told.
type hookRoom struct{ paths, revisions int }

var errNoRoom = errors.New("no room")

func (v *visit) describeBranch(ctx context.Context, current remote.Branch, change remote.BranchUpdate, update remote.Update, room *hookRoom) (b hooks.Branch, err error) {
	b = hooks.Branch{
		ID: change.ID, Name: current.Name(), Action: hooks.Updated, Old: current.Tip,
		Force: change.Force, Paths: []hooks.Path{}, Revisions: []hooks.Revision{},
	}
	stack := current.Stack()
	if change.Create == nil && !change.Tip.IsZero() {
		b.Old = change.Tip.Old
	} else if change.Create != nil {
		if b.Name, b.Action = change.Create.Name, hooks.Created; current.Metadata == nil && len(change.Create.Stack) > 0 {
			stack, b.Old = change.Create.Stack, change.Create.Stack[0].Revision
		}
	}
	if b.New = cmp.Or(change.Tip.New, b.Old); change.Archive {
		if b.Action = hooks.Archived; b.Old == b.New {
			return b, nil
		}
	}
	if len(stack) > 0 && b.Old == stack[0].Revision {
		if b.Old, err = v.checkedStart(ctx, stack, update); err != nil {
			return b, err
		}
	}
	if b.Old == b.New {
		return b, nil
	}
	err = errors.Join(v.listPaths(ctx, &b, room), v.listRevisions(ctx, &b, room))
	return b, err
}

func (v *visit) listPaths(ctx context.Context, b *hooks.Branch, room *hookRoom) error {
	err := v.ChangedPaths(ctx, remote.Swap{Old: b.Old, New: b.New}, func(path string, change revision.Change) error {
		entry := hooks.Path{Path: path, Action: hooks.Updated}
		hasOld, hasNew := change.Old.Exists() && !change.Old.IsDirectory(), change.New.Exists() && !change.New.IsDirectory()
		switch {
		case !hasOld && !hasNew:
			return nil
		case !hasOld:
			entry.Action = hooks.Created
		case !hasNew:
			entry.Action = hooks.Deleted
		}
		if hasNew {
			entry.Size, entry.Address = change.New.Size, change.New.Address.String()
		}
		if room.paths--; room.paths < 0 {
			return errNoRoom
		}
		b.Paths = append(b.Paths, entry)
		return nil
	})
	if errors.Is(err, errNoRoom) {
		b.Truncated, err = true, nil
	}
	return err
}

// listRevisions follows first parents from the new tip down to the old one's number.
func (v *visit) listRevisions(ctx context.Context, b *hooks.Branch, room *hookRoom) error {
	old, err := revision.Load(ctx, v, b.Old)
	if err != nil {
		return err
	}
	for next := b.New; ; {
		state, err := revision.Load(ctx, v, next)
		if err != nil || state.Number <= old.Number && next != b.New {
			return err
		}
		if room.revisions--; room.revisions < 0 {
			b.Truncated = true
			return nil
		}
		m, err := state.Metadata(ctx)
		if err != nil {
			return err
		}
		b.Revisions, next = append(b.Revisions, hooks.Revision{
			Signature: next, Number: state.Number, Message: m.Text(revision.KeyMessage), Author: m.Text(revision.KeyCreatedBy),
		}), state.Parents[0]
	}
}

func (v *visit) describeRefs(ctx context.Context, swap remote.Swap) ([]hooks.Ref, error) {
	var tables [2]remote.Refs
	for i, hash := range []storage.Hash{swap.Old, swap.New} {
		m, err := metadata.Load(ctx, v, hash)
		if err != nil {
			return nil, err
		}
		// The new table has been checked. An old one that cannot be read counts as empty.
		tables[i], _ = remote.LoadRefs(ctx, v, m)
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(tables[0])), maps.Keys(tables[1]))
	slices.Sort(names)
	refs := []hooks.Ref{}
	for _, name := range slices.Compact(names) {
		before, had := tables[0][name]
		after, has := tables[1][name]
		ref := hooks.Ref{Name: name, Action: hooks.Updated, Old: before.Revision, New: after.Revision}
		switch {
		case !had:
			ref.Action = hooks.Created
		case !has:
			ref.Action = hooks.Deleted
		case before.Equal(after):
			continue
		}
		refs = append(refs, ref)
	}
	return refs, nil
}
