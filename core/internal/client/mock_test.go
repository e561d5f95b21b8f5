package client_test

import (
	"context"
	"crypto/tls"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/quic-go/quic-go"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/storage"
)

// mock serves the storage of one repository on all three transports, and works on any
// number of requests at once. Its store is only for gets: puts are dropped.
type mock struct {
	pb.UnimplementedEnvironmentServiceServer
	pb.UnimplementedRepositoryServiceServer
	pb.UnimplementedStorageServiceServer
	pb.UnimplementedBulkServiceServer

	bulk      bool
	endpoints *pb.Endpoints
	// before may delay or fail a request. It can be nil.
	before func(context.Context, wire.Op, storage.Address) error
	// lies makes every payload wrong.
	lies bool

	address string
	store   *storetest.Memory
	// tokens holds all that were shown.
	tokens sync.Map
}

func (m *mock) start(t *testing.T) *mock {
	tcp, udp := listenOnBoth(t)
	m.address, m.store = tcp.Addr().String(), storetest.NewMemory()
	g := grpc.NewServer()
	pb.RegisterEnvironmentServiceServer(g, m)
	pb.RegisterRepositoryServiceServer(g, m)
	pb.RegisterStorageServiceServer(g, m)
	pb.RegisterBulkServiceServer(g, m)
	go func() { _ = g.Serve(tcp) }()
	t.Cleanup(g.Stop)

	certified := httptest.NewTLSServer(nil)
	certified.Close()
	listener := expect.Value(quic.Listen(udp, &tls.Config{Certificates: certified.TLS.Certificates, NextProtos: []string{wire.ALPN}}, wire.QUICConfig()))(t)
	t.Cleanup(func() { _ = listener.Close() })
	ctx := t.Context()
	go func() {
		for conn, err := listener.Accept(ctx); err == nil; conn, err = listener.Accept(ctx) {
			go func() {
				for stream, err := conn.AcceptStream(ctx); err == nil; stream, err = conn.AcceptStream(ctx) {
					go m.serveQUIC(ctx, stream)
				}
			}()
		}
	}()
	return m
}

func (m *mock) shown() (tokens []string) {
	for token := range m.tokens.Range {
		if token != "" {
			tokens = append(tokens, token.(string))
		}
	}
	return tokens
}

func (m *mock) admit(ctx context.Context, op wire.Op, address storage.Address) error {
	for _, value := range metadata.ValueFromIncomingContext(ctx, wire.TokenHeader) {
		m.tokens.Store(value[len(wire.TokenPrefix):], true)
	}
	if m.before == nil {
		return nil
	}
	return m.before(ctx, op, address)
}

func (m *mock) get(ctx context.Context, address storage.Address) (header storage.Header, payload []byte, err error) {
	if err := m.admit(ctx, wire.OpGet, address); err != nil {
		return header, nil, err
	}
	fragment, err := m.store.Get(ctx, address)
	if payload = append(payload, fragment.Data()...); m.lies && err == nil {
		payload[0]++
	}
	return storage.Header{Flags: fragment.Flags(), PayloadSize: uint32(len(payload)), ContentSize: fragment.ContentSize()}, payload, err
}

const absent = 3

func (m *mock) serveQUIC(ctx context.Context, stream *quic.Stream) {
	out := wire.NewFrameWriter(stream)
	for frame, request, err := wire.ReadFrame(stream); err == nil; frame, request, err = wire.ReadFrame(stream) {
		go func() {
			reply, err := m.answerQUIC(ctx, frame.Op, request)
			_ = out.Write(wire.Frame{Op: frame.Op, Failure: wire.FailureOf(err), ID: frame.ID, Session: frame.Session}, reply)
		}()
	}
}

func (m *mock) answerQUIC(ctx context.Context, op wire.Op, request []byte) (reply []byte, err error) {
	switch op {
	case wire.OpAuthorize:
		m.tokens.Store(string(request[1+len(storage.ID{})+1+2:]), true)
		return []byte{1, 0, 0, 0}, m.admit(ctx, op, storage.Address{})
	case wire.OpGet:
		header, payload, err := m.get(ctx, storage.AddressFrom(request))
		return append(wire.AppendHeader(nil, header), payload...), err
	case wire.OpQuery:
		for range len(request) / storage.AddressSize {
			reply = append(reply, absent)
		}
	}
	return reply, m.admit(ctx, op, storage.AddressFrom(request))
}

func (m *mock) EnvironmentGet(ctx context.Context, _ *pb.Nothing) (*pb.EnvironmentReply, error) {
	if m.bulk {
		_ = grpc.SetHeader(ctx, metadata.Pairs(wire.BulkHeader, wire.BulkVersion))
	}
	return &pb.EnvironmentReply{Environment: &pb.Environment{Endpoints: m.endpoints}}, nil
}

func (m *mock) RepositoryGet(ctx context.Context, _ *pb.ByIdOrName) (*pb.RepositoryReply, error) {
	return &pb.RepositoryReply{Repository: &pb.Repository{Id: fileID[:]}}, m.admit(ctx, wire.OpIdentify, storage.Address{})
}

func (m *mock) Query(ctx context.Context, request *pb.QueryRequest) (*pb.QueryReply, error) {
	reply := &pb.QueryReply{}
	for range request.GetAddresses() {
		reply.Results = append(reply.Results, absent)
	}
	return reply, m.admit(ctx, wire.OpQuery, wire.Address(request.GetAddresses()[0]))
}

func serveItems[Request, Reply any](stream grpc.BidiStreamingServer[Request, Reply], answer func(*Request) (*Reply, error)) error {
	var sending sync.Mutex
	ended := make(chan error, 1)
	end := func(err error) {
		select {
		case ended <- err:
		default:
		}
	}
	go func() {
		for {
			request, err := stream.Recv()
			if err != nil {
				end(err)
				return
			}
			go func() {
				reply, err := answer(request)
				sending.Lock()
				defer sending.Unlock()
				if err != nil || stream.Send(reply) != nil {
					end(err)
				}
			}()
		}
	}()
	return <-ended
}

func statusOf(err error) *pb.ItemStatus { return &pb.ItemStatus{Code: uint32(wire.Code(err))} }

func (m *mock) Get(stream pb.StorageService_GetServer) error {
	return serveItems(stream, func(address *pb.Address) (*pb.GetReply, error) {
		header, payload, err := m.get(stream.Context(), wire.Address(address))
		return &pb.GetReply{Address: address, Header: wire.HeaderMessage(header), Payload: payload, Status: statusOf(err)}, nil
	})
}

func (m *mock) Put(stream pb.StorageService_PutServer) error {
	return serveItems(stream, func(request *pb.PutRequest) (*pb.PutReply, error) {
		err := m.admit(stream.Context(), wire.OpPut, wire.Address(request.GetAddress()))
		return &pb.PutReply{Address: request.GetAddress(), Status: statusOf(err)}, nil
	})
}

// Upload answers in no particular order, so it suits only tests where all batches fare alike.
func (m *mock) Upload(stream pb.BulkService_UploadServer) error {
	return serveItems(stream, func(batch *pb.Fragments) (*pb.UploadReply, error) {
		var group errgroup.Group
		_ = packed.Each(batch.GetFragments(), func(f packed.Fragment) error {
			group.Go(func() error { return m.admit(stream.Context(), wire.OpPut, f.Address) })
			return nil
		})
		return &pb.UploadReply{}, group.Wait()
	})
}

// Fetch sends the whole store.
func (m *mock) Fetch(_ *pb.FetchRequest, stream pb.BulkService_FetchServer) error {
	batch := &pb.Fragments{Done: 1}
	for _, address := range m.store.Addresses() {
		header, payload, err := m.get(stream.Context(), address)
		if err != nil {
			return err
		}
		batch.Fragments = packed.Fragment{Address: address, Flags: header.Flags, ContentSize: header.ContentSize, Body: payload}.Append(batch.Fragments)
	}
	return stream.Send(batch)
}
