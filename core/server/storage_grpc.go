package server

import (
	"context"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

type storageService struct{ pb.UnsafeStorageServiceServer }

var (
	errNoAddress   = invalidf("a request has no address")
	errNoRequestID = invalidf("a request has no id")
)

func enterStorage(ctx context.Context, needed access.Level) (*visit, error) {
	return callerOf(ctx).enterPartition(ctx, namedRepository(ctx), needed)
}

func (storageService) Get(stream pb.StorageService_GetServer) error {
	return serveGets(stream, (*visit).get)
}

func (storageService) GetMetadata(stream pb.StorageService_GetMetadataServer) error {
	return serveGets(stream, (*visit).describe)
}

func serveGets(stream pb.StorageService_GetServer, get func(*visit, context.Context, storage.Address) (storage.Header, []byte, error)) error {
	return serveItems(stream, access.Read, func(v *visit, address *pb.Address) (item[pb.GetReply], error) {
		var (
			header  storage.Header
			payload []byte
		)
		return item[pb.GetReply]{func() (err error) {
			header, payload, err = get(v, stream.Context(), wire.Address(address))
			return err
		}, func(err error) *pb.GetReply {
			return &pb.GetReply{Address: address, Header: wire.HeaderMessage(header), Payload: payload, Status: itemStatus(err)}
		}}, nil
	})
}

func (storageService) Put(stream pb.StorageService_PutServer) error {
	return serveItems(stream, access.Write, func(v *visit, request *pb.PutRequest) (item[pb.PutReply], error) {
		address := request.GetAddress()
		if address == nil {
			return item[pb.PutReply]{}, errNoAddress
		}
		return item[pb.PutReply]{func() error {
			return v.put(stream.Context(), wire.Address(address), wire.Header(request.GetHeader()), request.GetPayload())
		}, func(err error) *pb.PutReply {
			return &pb.PutReply{Address: address, Status: itemStatus(err)}
		}}, nil
	})
}

func (storageService) Copy(stream pb.StorageService_CopyServer) error {
	ctx := stream.Context()
	return serveItems(stream, access.Write, func(v *visit, request *pb.CopyRequest) (item[pb.CopyReply], error) {
		if request.GetSource() == nil {
			return item[pb.CopyReply]{}, errNoAddress
		}
		return item[pb.CopyReply]{func() (err error) {
			source, from := v, wire.Address(request.GetSource())
			if id := wire.ID(request.GetSourceRepository()); id != v.ID() {
				current, err := v.caller.server.signIn(ctx, v.caller.credentials)
				if err != nil {
					return err
				}
				if source, err = current.enterPartition(ctx, id, access.Read); err != nil {
					return err
				}
			}
			to := from.Context
			if len(request.GetTargetContext()) > 0 {
				to = wire.ID(request.GetTargetContext())
			}
			return v.copyFrom(ctx, source, from, to)
		}, func(err error) *pb.CopyReply {
			return &pb.CopyReply{SourceRepository: request.GetSourceRepository(), Source: request.GetSource(), Status: itemStatus(err)}
		}}, nil
	})
}

func (storageService) GetResolved(stream pb.StorageService_GetResolvedServer) error {
	return serveItems(stream, access.Read, func(v *visit, request *pb.GetResolvedRequest) (item[pb.ResolvedReply], error) {
		reply := &pb.ResolvedReply{RequestId: request.GetRequestId()}
		return resolvedItem(reply, func() error {
			hash, header, payload, err := v.getResolved(stream.Context(), wire.Address(request.GetKey()))
			reply.Resolved, reply.Header, reply.Payload = hash[:], wire.HeaderMessage(header), payload
			return err
		})
	})
}

func (storageService) PutResolved(stream pb.StorageService_PutResolvedServer) error {
	return serveItems(stream, access.Write, func(v *visit, request *pb.PutResolvedRequest) (item[pb.ResolvedReply], error) {
		return resolvedItem(&pb.ResolvedReply{RequestId: request.GetRequestId()}, func() error {
			return v.putResolved(stream.Context(), wire.Hash(request.GetKey()), wire.Address(request.GetAddress()),
				wire.Header(request.GetHeader()), request.GetPayload())
		})
	})
}

func resolvedItem(reply *pb.ResolvedReply, work func() error) (item[pb.ResolvedReply], error) {
	if reply.GetRequestId() == 0 {
		return item[pb.ResolvedReply]{}, errNoRequestID
	}
	return item[pb.ResolvedReply]{work, func(err error) *pb.ResolvedReply {
		reply.Status = itemStatus(err)
		return reply
	}}, nil
}

func (storageService) Query(ctx context.Context, request *pb.QueryRequest) (*pb.QueryReply, error) {
	v, err := enterStorage(ctx, access.Read)
	if err != nil {
		return nil, err
	}
	addresses := make([]storage.Address, len(request.GetAddresses()))
	for i, address := range request.GetAddresses() {
		addresses[i] = wire.Address(address)
	}
	results, err := v.query(ctx, addresses)
	return &pb.QueryReply{Results: results}, err
}

func (storageService) Verify(ctx context.Context, request *pb.VerifyRequest) (*pb.VerifyReply, error) {
	v, err := enterStorage(ctx, access.Read)
	if err != nil {
		return nil, err
	}
	corrupted, healed, err := v.verify(ctx, wire.Address(request.GetAddress()), request.GetHeal())
	return &pb.VerifyReply{Corrupted: corrupted, Healed: healed}, err
}

func (storageService) MutableLoad(ctx context.Context, request *pb.MutableLoadRequest) (*pb.MutableValue, error) {
	v, err := enterStorage(ctx, access.Read)
	if err != nil {
		return nil, err
	}
	value, err := v.loadKey(ctx, wire.Hash(request.GetKey()), request.GetKeyType())
	return &pb.MutableValue{Value: value[:]}, err
}

func (storageService) MutableStore(ctx context.Context, request *pb.MutableStoreRequest) (*pb.Nothing, error) {
	v, err := enterStorage(ctx, access.Write)
	if err != nil {
		return nil, err
	}
	return &pb.Nothing{}, v.storeKey(ctx, wire.Hash(request.GetKey()), request.GetKeyType(), wire.Hash(request.GetValue()))
}

func (storageService) MutableCompareAndSwap(ctx context.Context, request *pb.MutableSwapRequest) (*pb.MutableValue, error) {
	v, err := enterStorage(ctx, access.Write)
	if err != nil {
		return nil, err
	}
	swap := remote.Swap{Old: wire.Hash(request.GetExpected()), New: wire.Hash(request.GetValue())}
	previous, err := v.swapKey(ctx, wire.Hash(request.GetKey()), request.GetKeyType(), swap)
	return &pb.MutableValue{Value: previous[:]}, err
}
