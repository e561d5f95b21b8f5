package cli

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/lorebridge/lorebridge/cmd/internal/program"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/storage"
)

var errTimeIsUp = errors.New("the time is up")

func notificationCommand(out *program.Output) *cli.Command {
	examples := program.Examples("lore notification subscribe", "lore notification subscribe 60 --json")
	subscribe := &cli.Command{
		Name: "subscribe", Usage: "print pushes, locks and new or archived branches as they happen", ArgsUsage: "[SECONDS]",
		Description: "It runs for that long, or until Ctrl-C, and rides out a restart of the server.\n\n" + examples,
		Action: withRepository(out, func(c *cli.Context, r *repository.Repository) error {
			seconds, err := strconv.ParseUint(cmp.Or(c.Args().First(), "0"), 10, 32)
			if err != nil {
				return program.UsageError(c, "SECONDS is a whole number from 0 up, not %q", c.Args().First())
			}
			ctx, stop := context.WithCancelCause(c.Context)
			defer stop(nil)
			l := &listener{c: c, out: out, r: r, names: &repository.BranchList{}}
			err = r.Subscribe(ctx, func(event remote.Event) {
				if !l.subscribed && c.Args().Present() {
					time.AfterFunc(time.Duration(seconds)*time.Second, func() { stop(errTimeIsUp) })
				}
				if l.report(event); out.Err() != nil {
					stop(out.Err())
				}
			})
			if !l.subscribed || ctx.Err() == nil {
				return err
			}
			out.Event("notificationUnsubscribed", fields{"repository": r.ID()})
			return nil
		}),
	}
	return &cli.Command{Name: "notification", Usage: "follow what happens on the remote", Description: examples, Subcommands: []*cli.Command{subscribe}}
}

type listener struct {
	c          *cli.Context
	out        *program.Output
	r          *repository.Repository
	names      *repository.BranchList
	subscribed bool
}

// branchName asks the remote only about a branch that is new.
func (l *listener) branchName(id storage.ID) string {
	if l.names.Name(id) == id.String() {
		if names, err := l.r.Branches(l.c.Context, repository.BranchQuery{}); err == nil {
			l.names = names
		}
	}
	return l.names.Name(id)
}

func (l *listener) report(event remote.Event) {
	out, user := l.out, cmp.Or(event.User, remote.Anonymous)
	if event.Kind == remote.Subscribed {
		if out.Event("notificationSubscribed", fields{"repository": l.r.ID()}); l.subscribed {
			out.Warn("the connection was lost for a while, and so were the events of that time")
		} else {
			out.Remark("Listening to %s. Ctrl-C stops.", l.r.Config().Remote)
		}
		l.subscribed = true
		return
	}
	name := l.branchName(event.Branch)
	data := fields{"branch": event.Branch, "branchName": name}
	switch event.Kind {
	case remote.BranchCreated:
		out.Event("notificationBranchCreated", data)
		out.Result("The branch %s was created", name)
	case remote.BranchArchived:
		out.Event("notificationBranchDeleted", data)
		out.Result("The branch %s was archived", name)
	case remote.ContentObliterated:
		out.Event("notificationObliterate", fields{"address": event.Address})
		out.Result("The content %s was obliterated", event.Address)
	case remote.BranchPushed:
		data["userId"], data["revision"], data["revisionNumber"] = event.User, event.Revision, event.Number
		out.Event("notificationBranchPushed", data)
		out.Result("%s pushed revision %d (%.12s) to %s", user, event.Number, event.Revision.String(), name)
	default:
		tag, verb := "notificationResourceLocked", "locked"
		if event.Kind == remote.PathsUnlocked {
			tag, verb = "notificationResourceUnlocked", "unlocked"
		}
		data["userId"], data["paths"] = event.User, event.Paths
		out.Event(tag, data)
		for _, path := range event.Paths {
			out.Result("%s %s %s on %s", user, verb, path, name)
		}
	}
}
