package server

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Read sends fragments as they are stored. Each record's checksum is checked here, and its
// hash by the client, which then asks singly and so learns of any damage.
func (s bulkService) Read(stream pb.BulkService_ReadServer) error {
	ctx := stream.Context()
	v, err := enter(ctx, access.Read)
	if err != nil {
		return err
	}
	return receive(ctx, v, stream, func(request *pb.ReadRequest) error {
		wanted := request.GetAddresses()
		if len(wanted)%storage.AddressSize != 0 {
			return invalidf("a list of addresses has %d bytes", len(wanted))
		}
		for len(wanted) > 0 {
			// The wait for a slow client is outside the gate.
			reply := &pb.Fragments{}
			if err := s.gate.pass(ctx, func() error { return v.readBatch(ctx, wanted, reply) }); err != nil {
				return err
			}
			if err := stream.Send(reply); err != nil {
				return err
			}
			wanted = wanted[reply.GetDone()*storage.AddressSize:]
		}
		return nil
	})
}

func (v *visit) readBatch(ctx context.Context, wanted []byte, reply *pb.Fragments) error {
	for address := range slices.Chunk(wanted, storage.AddressSize) {
		if f, err := v.GetPacked(ctx, storage.AddressFrom(address), storage.Hash{}); err == nil {
			if reply.Fragments == nil {
				reply.Fragments = make([]byte, 0, min(len(wanted)/storage.AddressSize*len(f.Body), batchSize)+2*len(f.Body))
			}
			reply.Fragments = f.Append(reply.Fragments)
		}
		if reply.Done++; len(reply.GetFragments()) >= batchSize {
			break
		}
	}
	return v.recheck(ctx)
}
