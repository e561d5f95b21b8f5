package client

import (
	"context"

	"google.golang.org/grpc/metadata"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/storage"
)

// transport makes one attempt at each request of Lore's storage protocol. Any number
// may be in flight.
type transport interface {
	get(ctx context.Context, address storage.Address) (storage.Header, []byte, error)
	describe(ctx context.Context, address storage.Address) (storage.Header, error)
	put(ctx context.Context, address storage.Address, header storage.Header, payload []byte) error
	// copy takes a zero source context for any.
	copy(ctx context.Context, from storage.Address, to storage.ID) error
	query(ctx context.Context, addresses []storage.Address) ([]uint32, error)
	close()
}

type grpcTransport struct {
	*repository
	service         pb.StorageServiceClient
	gets, describes *pipe[pb.Address, pb.GetReply]
	puts            *pipe[pb.PutRequest, pb.PutReply]
	copies          *pipe[pb.CopyRequest, pb.CopyReply]
}

func newGRPCTransport(r *repository) transport {
	service := pb.NewStorageServiceClient(r.server.storage)
	readGet := func(m *pb.GetReply) (*pb.Address, *pb.ItemStatus) { return m.GetAddress(), m.GetStatus() }
	return &grpcTransport{
		r, service, newPipe(r, service.Get, readGet), newPipe(r, service.GetMetadata, readGet),
		newPipe(r, service.Put, func(m *pb.PutReply) (*pb.Address, *pb.ItemStatus) { return m.GetAddress(), m.GetStatus() }),
		newPipe(r, service.Copy, func(m *pb.CopyReply) (*pb.Address, *pb.ItemStatus) { return m.GetSource(), m.GetStatus() }),
	}
}

func (t *grpcTransport) get(ctx context.Context, address storage.Address) (storage.Header, []byte, error) {
	reply, err := t.gets.ask(ctx, address, wire.AddressMessage(address))
	return wire.Header(reply.GetHeader()), reply.GetPayload(), err
}

func (t *grpcTransport) describe(ctx context.Context, address storage.Address) (storage.Header, error) {
	reply, err := t.describes.ask(ctx, address, wire.AddressMessage(address))
	return wire.Header(reply.GetHeader()), err
}

func (t *grpcTransport) put(ctx context.Context, address storage.Address, header storage.Header, payload []byte) error {
	_, err := t.puts.ask(ctx, address, &pb.PutRequest{Address: wire.AddressMessage(address), Header: wire.HeaderMessage(header), Payload: payload})
	return err
}

func (t *grpcTransport) copy(ctx context.Context, from storage.Address, to storage.ID) error {
	_, err := t.copies.ask(ctx, from, &pb.CopyRequest{SourceRepository: t.id[:], Source: wire.AddressMessage(from), TargetContext: to[:]})
	return err
}

func (t *grpcTransport) query(ctx context.Context, addresses []storage.Address) ([]uint32, error) {
	request := &pb.QueryRequest{}
	for _, address := range addresses {
		request.Addresses = append(request.Addresses, wire.AddressMessage(address))
	}
	reply, err := t.service.Query(metadata.AppendToOutgoingContext(t.named(ctx), wire.ObliteratedHeader, "1"), request)
	return reply.GetResults(), err
}

// close has nothing to do, as the streams end with the repository's life.
func (*grpcTransport) close() {}
