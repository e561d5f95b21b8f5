package server_test

import (
	"slices"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestBadPutFailsAlone(t *testing.T) {
	ada, _ := started(t, server.Config{}, files{"a": "1"})
	fragment, puts := storetest.Leaf([]byte("content")), expect.Value(ada.storage().Put(ada.ctx))(t)
	put := func(change func(*pb.PutRequest)) codes.Code {
		request := putRequest(fragment, topicID)
		change(request)
		expect.OK(t, puts.Send(request))
		return codes.Code(expect.Value(puts.Recv())(t).GetStatus().GetCode())
	}
	for what, change := range map[string]func(*pb.PutRequest){
		"other bytes":  func(r *pb.PutRequest) { r.Payload = []byte("CONTENT") },
		"no payload":   func(r *pb.PutRequest) { r.Payload = nil },
		"content size": func(r *pb.PutRequest) { r.Header.ContentSize++ },
		"obliterated":  func(r *pb.PutRequest) { r.Header.Flags = 0x100 },
		"no list":      func(r *pb.PutRequest) { r.Header.Flags = uint32(storage.FlagList) },
		"no Zstandard": func(r *pb.PutRequest) { r.Header.Flags = 0x8 },
		"Oodle":        func(r *pb.PutRequest) { r.Header.Flags = 0x4 },
	} {
		expect.Equal(t, what, put(change), codes.InvalidArgument)
	}
	forged := whole(fragment, topicID)
	forged.Body = []byte("CONTENT")
	for _, batch := range []*pb.Fragments{batchOf(forged), {Fragments: []byte("malformed")}} {
		expect.Equal(t, "bad batch", ada.code(pb.BulkService_Upload_FullMethodName, batch), codes.InvalidArgument)
	}
	storetest.Lacks(t, ada, storetest.At(fragment, topicID), storage.Absent)

	expect.Equal(t, "with the flags of a location", put(func(r *pb.PutRequest) { r.Header.Flags = 0x1C0000 }), codes.OK)
	got := expect.Value(ada.call(pb.StorageService_Get_FullMethodName, putRequest(fragment, topicID).Address))(t)[0].(*pb.GetReply)
	expect.Equal(t, "flags", got.GetHeader().GetFlags(), 0x40000)
	expect.OK(t, puts.Send(&pb.PutRequest{}))
	hasCode(t, expect.Err(puts.Recv()), codes.InvalidArgument)
}

func TestMalformedFrameFailsAlone(t *testing.T) {
	t.Parallel()
	c := newScene(newSite(t, server.Config{}))
	q, before := c.site.dialQUIC(t), c.state()
	session, start := q.session(c.member), c.sessionStart()
	for op, row := range c.quicRows() {
		if op != wire.OpAuthorize && op != wire.OpIdentify {
			q.gets(wire.Failed, op, session, row.payload[:len(row.payload)-1])
			q.gets(wire.Failed, op, session, row.payload, []byte{0})
		}
	}
	for _, payload := range [][]byte{nil, start[:len(start)-1], slices.Concat([]byte{2}, start[1:])} {
		q.gets(wire.InvalidCommand, wire.OpAuthorize, 0, payload)
	}
	expect.Equal(t, "state", c.state(), before)

	expect.OK(t, wire.NewFrameWriter(q).Write(wire.Frame{Op: wire.OpPut, ID: 1, Session: session}, make([]byte, wire.MaxFramePayload+1)))
	_, _, err := wire.ReadFrame(q)
	expect.Fails(t, "reading after an oversized frame", err)
}

func TestMutableKeys(t *testing.T) {
	ada, _ := started(t, server.Config{}, files{"a": "1"})
	q, fragment := ada.site.dialQUIC(t), storetest.Leaf([]byte("content"))
	session, key, one, two, untyped := q.session(ada), storage.Hash{9}, storage.Hash{1}, storage.Hash{2}, []byte{0}
	q.gets(wire.NotFound, wire.OpMutableLoad, session, key[:], untyped)
	expect.Bytes(t, "before a swap", q.gets(0, wire.OpMutableSwap, session, key[:], none[:], one[:], untyped), none[:])
	expect.Bytes(t, "before a lost swap", q.gets(0, wire.OpMutableSwap, session, key[:], none[:], two[:], untyped), one[:])
	expect.Bytes(t, "value", q.gets(0, wire.OpMutableLoad, session, key[:], untyped), one[:])
	q.gets(0, wire.OpMutableStore, session, key[:], none[:], untyped)
	q.gets(wire.NotFound, wire.OpMutableLoad, session, key[:], untyped)

	resolve, hash := slices.Concat(key[:], topicID[:], make([]byte, 4)), fragment.Hash()
	q.gets(wire.Failed, wire.OpPutResolved, session, none[:], putPayload(fragment, topicID))
	q.gets(0, wire.OpPutResolved, session, key[:], putPayload(fragment, topicID))
	expect.Bytes(t, "resolved", q.gets(0, wire.OpGetResolved, session, resolve),
		slices.Concat(hash[:], wire.AppendHeader(nil, storage.Header{Flags: 0x40000, PayloadSize: 7, ContentSize: 7}), fragment.Data()))
	q.gets(0, wire.OpPutResolved, session, key[:], make([]byte, storage.AddressSize+wire.HeaderSize))
	q.gets(wire.NotFound, wire.OpGetResolved, session, resolve)
}
