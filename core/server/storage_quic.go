package server

import (
	"context"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

var (
	errInvalidCommand = refusef(codes.Unimplemented, nil, "invalid command")
	errMalformed      = invalidf("the request has the wrong length")
)

// quicCommand is what an opcode does. One that needs no level needs no session.
type quicCommand struct {
	needed access.Level
	// work returns the parts of the reply's payload.
	work func(context.Context, quicRequest) ([][]byte, error)
}

// quicRequest is a payload being read, with the session that sent it.
type quicRequest struct {
	connection *connection
	visit      *visit
	session    uint32
	*fields.Reader
}

func (r quicRequest) byte() byte         { return r.Fixed(1)[0] }
func (r quicRequest) id() storage.ID     { return storage.ID(r.Fixed(len(storage.ID{}))) }
func (r quicRequest) hash() storage.Hash { return storage.Hash(r.Fixed(len(storage.Hash{}))) }

func (r quicRequest) address() storage.Address {
	return storage.AddressFrom(r.Fixed(storage.AddressSize))
}

func (r quicRequest) header() storage.Header { return wire.HeaderFrom(r.Fixed(wire.HeaderSize)) }

// then calls work if the payload was exactly what has been read.
func (r quicRequest) then(work func() ([][]byte, error)) ([][]byte, error) {
	if r.Short() || r.More() {
		return nil, errMalformed
	}
	return work()
}

func fragmentReply(header storage.Header, payload []byte, err error) ([][]byte, error) {
	return [][]byte{wire.AppendHeader(nil, header), payload}, err
}

func hashReply(hash storage.Hash, err error) ([][]byte, error) { return [][]byte{hash[:]}, err }

var quicCommands = map[wire.Op]quicCommand{
	wire.OpIdentify: {access.None, func(context.Context, quicRequest) ([][]byte, error) { return nil, nil }},
	wire.OpAuthorize: {access.None, func(ctx context.Context, r quicRequest) ([][]byte, error) {
		return r.connection.authorize(ctx, r.session, r.Reader)
	}},
	wire.OpGet: {access.Read, func(ctx context.Context, r quicRequest) ([][]byte, error) {
		address := r.address()
		return r.then(func() ([][]byte, error) { return fragmentReply(r.visit.get(ctx, address)) })
	}},
	wire.OpGetMetadata: {access.Read, func(ctx context.Context, r quicRequest) ([][]byte, error) {
		address := r.address()
		return r.then(func() ([][]byte, error) { return fragmentReply(r.visit.describe(ctx, address)) })
	}},
	wire.OpPut: {access.Write, func(ctx context.Context, r quicRequest) ([][]byte, error) {
		address, header, payload := r.address(), r.header(), r.Rest()
		return r.then(func() ([][]byte, error) { return nil, r.visit.put(ctx, address, header, payload) })
	}},
	wire.OpQuery:  {access.Read, quicQuery},
	wire.OpVerify: {access.Read, quicVerify},
	wire.OpCopy:   {access.Write, quicCopy},
	wire.OpMutableLoad: {access.Read, func(ctx context.Context, r quicRequest) ([][]byte, error) {
		key, keyType := r.hash(), uint32(r.byte())
		return r.then(func() ([][]byte, error) { return hashReply(r.visit.loadKey(ctx, key, keyType)) })
	}},
	wire.OpMutableStore: {access.Write, func(ctx context.Context, r quicRequest) ([][]byte, error) {
		key, value, keyType := r.hash(), r.hash(), uint32(r.byte())
		return r.then(func() ([][]byte, error) { return nil, r.visit.storeKey(ctx, key, keyType, value) })
	}},
	wire.OpMutableSwap: {access.Write, func(ctx context.Context, r quicRequest) ([][]byte, error) {
		key, swap, keyType := r.hash(), remote.Swap{Old: r.hash(), New: r.hash()}, uint32(r.byte())
		return r.then(func() ([][]byte, error) { return hashReply(r.visit.swapKey(ctx, key, keyType, swap)) })
	}},
	wire.OpGetResolved: {access.Read, func(ctx context.Context, r quicRequest) ([][]byte, error) {
		key, _ := r.address(), r.Fixed(4)
		return r.then(func() ([][]byte, error) {
			hash, header, payload, err := r.visit.getResolved(ctx, key)
			return [][]byte{hash[:], wire.AppendHeader(nil, header), payload}, err
		})
	}},
	wire.OpPutResolved: {access.Write, func(ctx context.Context, r quicRequest) ([][]byte, error) {
		key, address, header, payload := r.hash(), r.address(), r.header(), r.Rest()
		return r.then(func() ([][]byte, error) { return nil, r.visit.putResolved(ctx, key, address, header, payload) })
	}},
}

func quicQuery(ctx context.Context, r quicRequest) ([][]byte, error) {
	var addresses []storage.Address
	for r.More() {
		addresses = append(addresses, r.address())
	}
	return r.then(func() ([][]byte, error) {
		answers, err := r.visit.query(ctx, addresses)
		reply := make([]byte, len(answers))
		for i, answer := range answers {
			reply[i] = byte(answer)
		}
		return [][]byte{reply}, err
	})
}

func quicVerify(ctx context.Context, r quicRequest) ([][]byte, error) {
	address, heal := r.address(), r.byte() != 0
	return r.then(func() ([][]byte, error) {
		corrupted, healed, err := r.visit.verify(ctx, address, heal)
		reply := []byte{0, byte(healed)}
		if corrupted {
			reply[0] = 1
		}
		return [][]byte{reply}, err
	})
}

func quicCopy(ctx context.Context, r quicRequest) ([][]byte, error) {
	id, from, to := r.id(), r.address(), r.id()
	return r.then(func() (_ [][]byte, err error) {
		source := r.visit
		if id != source.ID() {
			if source, err = r.connection.sessionFor(ctx, id); err != nil {
				return nil, err
			}
		}
		return nil, r.visit.copyFrom(ctx, source, from, to)
	})
}
