package server

import (
	"context"

	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/server/internal/hooks"
)

func (c *Config) newHooks() (*hooks.Hooks, error) {
	checks, err := hooks.Parse(c.CheckHooks)
	if err != nil {
		return nil, &SettingError{"check-hook", err}
	}
	notices, err := hooks.Parse(c.NotifyHooks)
	if err != nil {
		return nil, &SettingError{"notify-hook", err}
	}
	return hooks.New(checks, notices, hooks.Options{Timeout: c.HookTimeout, Secret: c.HookSecret, Log: c.Log}), nil
}

// update is the one way in which a request changes branches or metadata. It asks the
// hooks first, and tells them, the log and the subscribers afterwards.
func (v *visit) update(ctx context.Context, update remote.Update) error {
	s := v.caller.server
	defer s.snapshots.change(v.ID())()
	defer s.eraser.wake() // The push may have brought chunks of obliterated content back.
	for _, change := range update.Branches {
		if change.Create != nil {
			change.Create.Creator = v.caller.creator(change.Create.Creator)
		}
	}
	var (
		push    *hooks.Push
		approve func() error
		inTurn  bool
	)
	defer func() {
		if inTurn {
			s.publishing.Unlock()
		}
	}()
	if s.hooks.Any() {
		approve = func() (err error) {
			if push, err = v.describePush(ctx, update); err != nil || push.IsEmpty() {
				return err
			}
			if err := s.hooks.Check(ctx, push); err != nil {
				return &remote.RefusedError{Reason: err}
			}
			s.publishing.Lock()
			inTurn = true
			return nil
		}
	}
	if err := v.UpdateIf(ctx, update, approve); err != nil {
		return err
	}
	if push != nil && !push.IsEmpty() {
		s.hooks.Notify(push)
	}
	s.config.Log.InfoContext(ctx, "updated", "repository", v.name, "user", v.caller.Name,
		"branches", len(update.Branches), "metadata", !update.Metadata.IsZero())
	for _, change := range update.Branches {
		v.announce(context.WithoutCancel(ctx), change)
	}
	return nil
}

func (v *visit) announce(ctx context.Context, change remote.BranchUpdate) {
	events, branch := &v.caller.server.events, &pb.ById{Id: change.ID[:]}
	if change.Create != nil {
		events.publish(v.ID(), &pb.Event{What: &pb.Event_Created{Created: branch}})
	}
	if tip, err := revision.Load(ctx, v, change.Tip.New); err == nil && change.Tip.Old != change.Tip.New {
		events.publish(v.ID(), &pb.Event{What: &pb.Event_Pushed{Pushed: &pb.BranchPushed{
			Revision: tip.Signature[:], Number: tip.Number, Branch: change.ID[:], User: v.caller.Name,
		}}})
	}
	if change.Archive {
		events.publish(v.ID(), &pb.Event{What: &pb.Event_Archived{Archived: branch}})
	}
}
