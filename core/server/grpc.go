package server

import (
	"cmp"
	"context"
	"errors"
	"io"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

// maxMessage allows for an update of some 100,000 branches.
const maxMessage = 32 << 20

// handshakeTime bounds the wait for a connection that says nothing. Even a forced stop
// waits that long.
var handshakeTime = 10 * time.Second

func (s *Server) newGRPC() *grpc.Server {
	options := []grpc.ServerOption{
		grpc.UnaryInterceptor(s.interceptCall), grpc.StreamInterceptor(s.interceptStream),
		grpc.MaxRecvMsgSize(maxMessage), grpc.MaxConcurrentStreams(256), grpc.WaitForHandlers(true), grpc.ConnectionTimeout(handshakeTime),
		grpc.StaticStreamWindowSize(wire.Window), grpc.StaticConnWindowSize(wire.Window),
		grpc.ReadBufferSize(wire.SocketBuffer), grpc.WriteBufferSize(wire.SocketBuffer),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute}),
	}
	if s.config.TLS {
		options = append(options, grpc.Creds(credentials.NewTLS(s.tls)))
	}
	g := grpc.NewServer(options...)
	pb.RegisterEnvironmentServiceServer(g, environmentService{Server: s})
	pb.RegisterUrcAuthApiServer(g, signInService{})
	pb.RegisterStorageServiceServer(g, storageService{})
	pb.RegisterRepositoryServiceServer(g, repositoryService{Server: s})
	pb.RegisterRevisionServiceServer(g, revisionService{})
	pb.RegisterLockServiceServer(g, lockService{Server: s})
	pb.RegisterNotificationServiceServer(g, notificationService{Server: s})
	pb.RegisterThinClientServiceServer(g, thinService{})
	pb.RegisterAdminServiceServer(g, adminService{})
	if !s.config.NoBulk {
		pb.RegisterBulkServiceServer(g, bulkService{Server: s})
	}
	return g
}

type callerKey struct{}

// admit signs the caller of a method in, unless it is the one method that is open to all.
func (s *Server) admit(ctx context.Context, method string) (context.Context, error) {
	if method == pb.EnvironmentService_EnvironmentGet_FullMethodName {
		return ctx, nil
	}
	c, err := s.signIn(ctx, Credentials{Token: strings.TrimPrefix(header(ctx, wire.TokenHeader), wire.TokenPrefix), Name: header(ctx, wire.UserHeader)})
	if err != nil {
		return ctx, err
	}
	_ = grpc.SetHeader(ctx, metadata.Pairs(wire.CallerHeader, c.Name))
	return context.WithValue(ctx, callerKey{}, c), nil
}

func header(ctx context.Context, name string) string {
	if values := metadata.ValueFromIncomingContext(ctx, name); len(values) > 0 {
		return values[0]
	}
	return ""
}

func callerOf(ctx context.Context) *caller { return ctx.Value(callerKey{}).(*caller) }

func namedRepository(ctx context.Context) storage.ID {
	return wire.ID([]byte(cmp.Or(header(ctx, wire.RepositoryHeader), header(ctx, wire.OldRepositoryHeader))))
}

// enter visits the repository that a call's headers name.
func enter(ctx context.Context, needed access.Level) (*visit, error) {
	return callerOf(ctx).enter(ctx, namedRepository(ctx), needed)
}

func (s *Server) interceptCall(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (reply any, err error) {
	if ctx, err = s.admit(ctx, info.FullMethod); err == nil {
		err = s.gate.pass(ctx, func() (err error) {
			reply, err = handle(ctx, request)
			return err
		})
	}
	if _, isStorage := info.Server.(storageService); isStorage && errors.Is(err, remote.ErrOverloaded) {
		err = wire.WithCode(codes.Unavailable, err) // Here Epic's client gives up on the usual code.
	}
	return reply, s.finish(ctx, err)
}

type admittedStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s admittedStream) Context() context.Context { return s.ctx }

// interceptStream passes a stream of replies through the gate as one request. Streams
// that stay open do so for each item.
func (s *Server) interceptStream(service any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
	ctx, err := s.admit(stream.Context(), info.FullMethod)
	work := func() (err error) {
		defer survive(&err)
		return handle(service, admittedStream{stream, ctx})
	}
	switch {
	case err != nil:
	case info.IsClientStream || info.FullMethod == pb.NotificationService_Subscribe_FullMethodName:
		err = work()
	default:
		err = s.gate.pass(ctx, work)
	}
	return s.finish(ctx, err)
}

func (s *Server) finish(ctx context.Context, err error) error {
	if err != nil {
		_ = grpc.SetTrailer(ctx, wire.Trailers(err))
	}
	return s.forClient(ctx, err)
}

// receive calls handle for each request of a stream, until the client has no more, has
// lost its rights, the context ends, or the server shuts down.
func receive[Request, Reply any](ctx context.Context, v *visit, stream grpc.BidiStreamingServer[Request, Reply], handle func(*Request) error) error {
	requests, ended := make(chan *Request), make(chan error, 1)
	go func() {
		for {
			request, err := stream.Recv()
			if err != nil {
				ended <- err
				return
			}
			select {
			case requests <- request:
			case <-ctx.Done():
				return
			}
		}
	}()
	for {
		select {
		case request := <-requests:
			if err := v.recheck(ctx); err != nil {
				return err
			}
			if err := handle(request); err != nil {
				return err
			}
		case err := <-ended:
			if errors.Is(err, io.EOF) {
				return nil
			}
			return err
		case <-ctx.Done():
			return ctx.Err()
		case <-v.caller.server.closing.Done():
			return errClosing
		}
	}
}

// item is one request of a stream: what to do, and how to answer.
type item[Reply any] struct {
	work  func() error
	reply func(error) *Reply
}

// serveItems answers the requests of a storage stream in any order. An error from
// plan ends the stream.
func serveItems[Request, Reply any](stream grpc.BidiStreamingServer[Request, Reply], needed access.Level, plan func(*visit, *Request) (item[Reply], error)) error {
	ctx := stream.Context()
	v, err := enterStorage(ctx, needed)
	// A reader is refused item by item: Epic's client takes a stream's end for a lost connection.
	denial := err
	if needed == access.Write && errors.Is(err, remote.ErrDenied) {
		v, err = enterStorage(ctx, access.Read)
	}
	if err != nil {
		return err
	}
	var (
		writes  storage.Immutable
		sending sync.Mutex
	)
	if needed == access.Write {
		writes = v
	}
	lane := v.caller.server.newLane()
	defer lane.Wait()
	return receive(ctx, v, stream, func(request *Request) error {
		next, err := plan(v, request)
		if err != nil {
			return err
		}
		if denial != nil {
			next.work = func() error { return denial }
		}
		reply := next.reply
		lane.run(ctx, writes, next.work, func(err error) {
			sending.Lock()
			defer sending.Unlock()
			_ = stream.Send(reply(err)) // A failure ends the receiving too.
		})
		return nil
	})
}

func itemStatus(err error) *pb.ItemStatus {
	if err == nil {
		return nil
	}
	return &pb.ItemStatus{Code: uint32(wire.Code(err)), Message: wire.Text(err.Error())}
}
