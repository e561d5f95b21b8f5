package client

import (
	"context"
	"errors"
	"io"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
)

// Subscribe implements remote.Remote.
func (o opened) Subscribe(ctx context.Context, visit func(remote.Event)) error {
	s := o.r.server
	e, err := s.endpointAt(ctx, s.environment.GetEndpoints().GetNotificationUrl(), s.options)
	if err != nil {
		return err
	}
	return e.retry(ctx, func() error { return o.r.follow(o.r.named(ctx), e, visit) })
}

// follow visits the events of one stream, and fails when that ends.
func (r *repository) follow(ctx context.Context, e *endpoint, visit func(remote.Event)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := pb.NewNotificationServiceClient(e).Subscribe(ctx, &pb.ById{Id: r.id[:]})
	if err != nil {
		return err
	}
	// A refusal has no headers, and the first read gives its reason.
	headers, _ := stream.Header()
	if headers != nil {
		visit(remote.Event{Kind: remote.Subscribed})
	}
	for err == nil {
		var message *pb.Event
		message, err = stream.Recv()
		if event, known := eventOf(message); known {
			visit(event)
		}
	}
	if errors.Is(err, io.EOF) {
		err = e.unreachable("it ended the subscription")
	}
	if headers != nil {
		return progress{err}
	}
	return err
}

func eventOf(message *pb.Event) (event remote.Event, known bool) {
	switch what := message.GetWhat().(type) {
	case *pb.Event_Created:
		return remote.Event{Kind: remote.BranchCreated, Branch: wire.ID(what.Created.GetId())}, true
	case *pb.Event_Archived:
		return remote.Event{Kind: remote.BranchArchived, Branch: wire.ID(what.Archived.GetId())}, true
	case *pb.Event_Pushed:
		p := what.Pushed
		return remote.Event{
			Kind: remote.BranchPushed, Branch: wire.ID(p.GetBranch()), User: p.GetUser(), Revision: wire.Hash(p.GetRevision()), Number: p.GetNumber(),
		}, true
	case *pb.Event_Locked:
		return lockEvent(remote.PathsLocked, what.Locked), true
	case *pb.Event_Unlocked:
		return lockEvent(remote.PathsUnlocked, what.Unlocked), true
	default:
		return event, false
	}
}

func lockEvent(kind remote.EventKind, changed *pb.LocksChanged) remote.Event {
	event := remote.Event{Kind: kind, User: changed.GetUser()}
	for _, target := range changed.GetTargets() {
		event.Branch, event.Paths = wire.ID(target.GetBranch()), append(event.Paths, target.GetPath())
	}
	return event
}
