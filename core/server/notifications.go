package server

import (
	"context"
	"fmt"
	"sync"

	"github.com/google/uuid"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

// eventBacklog is how far a subscriber may fall behind. One that falls further is
// told so, and not left to miss events unawares.
const eventBacklog = 16384

// subscribers passes each event to those who follow its repository.
type subscribers struct {
	mu     sync.Mutex
	queues map[storage.ID]map[chan *pb.Event]bool
}

// follow returns a queue of events, which is closed if it overflows.
func (s *subscribers) follow(repository storage.ID) (events <-chan *pb.Event, stop func()) {
	queue := make(chan *pb.Event, eventBacklog)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.queues == nil {
		s.queues = map[storage.ID]map[chan *pb.Event]bool{}
	}
	if s.queues[repository] == nil {
		s.queues[repository] = map[chan *pb.Event]bool{}
	}
	s.queues[repository][queue] = true
	return queue, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.queues[repository], queue)
	}
}

func (s *subscribers) publish(repository storage.ID, event *pb.Event) {
	event.Id, event.Time, event.Repository = uuid.NewString(), timestamppb.Now(), repository[:]
	s.mu.Lock()
	defer s.mu.Unlock()
	for queue := range s.queues[repository] {
		select {
		case queue <- event:
		default:
			close(queue)
			delete(s.queues[repository], queue)
		}
	}
}

type notificationService struct {
	pb.UnsafeNotificationServiceServer
	*Server
}

func (notificationService) Subscribe(request *pb.ById, stream pb.NotificationService_SubscribeServer) error {
	ctx, id := stream.Context(), wire.ID(request.GetId())
	if id.IsZero() {
		return refusef(codes.FailedPrecondition, remote.ErrInvalid, "Missing repository ID")
	}
	v, err := callerOf(ctx).enter(ctx, id, access.Read)
	if err != nil {
		return err
	}
	// The headers tell the client that it will miss nothing from here on.
	return v.follow(ctx, func() error { return stream.SendHeader(nil) }, stream.Send)
}

// follow calls ready, and then send for each event from that moment on, until one fails.
func (v *visit) follow(ctx context.Context, ready func() error, send func(*pb.Event) error) (err error) {
	s := v.caller.server
	events, stop := s.events.follow(v.ID())
	defer stop()
	for err = ready(); err == nil; {
		select {
		case event, open := <-events:
			if !open {
				return fmt.Errorf("%w: events were dropped, as they were not read in time", remote.ErrOverloaded)
			}
			if err = v.recheck(ctx); err == nil {
				err = send(event)
			}
		case <-ctx.Done():
			return ctx.Err()
		case <-s.closing.Done():
			return errClosing
		}
	}
	return err
}

func (notificationService) Publish(context.Context, *pb.PublishRequest) (*pb.Nothing, error) {
	return nil, fmt.Errorf("%w: only the server publishes events", remote.ErrDenied)
}
