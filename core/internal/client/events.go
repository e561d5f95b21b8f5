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
		if event, known := wire.Event(message); known {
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
