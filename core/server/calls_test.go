package server_test

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/quic-go/quic-go"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/storage"
)

// This file makes bare requests, as any client could.

// call sends one request to a gRPC method of any kind. An item's failure is an error too.
func (m *member) call(method string, request proto.Message) (replies []proto.Message, err error) {
	m.t.Helper()
	name := protoreflect.FullName(strings.ReplaceAll(method[1:], "/", "."))
	described := expect.Value(protoregistry.GlobalFiles.FindDescriptorByName(name))(m.t).(protoreflect.MethodDescriptor)
	expect.Equal(m.t, "type of the request", proto.MessageName(request), described.Input().FullName())
	replyType := expect.Value(protoregistry.GlobalTypes.FindMessageByName(described.Output().FullName()))(m.t)

	ctx, cancel := context.WithCancel(m.ctx)
	defer cancel()
	stream := expect.Value(m.site.conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method))(m.t)
	_, _ = stream.SendMsg(request), stream.CloseSend() // The receiving says why they failed.
	if method == pb.NotificationService_Subscribe_FullMethodName {
		// It never ends by itself, so it is given an event to answer with.
		_, _ = stream.Header()
		m.site.Publish(m.id)
		return nil, stream.RecvMsg(&pb.Event{})
	}
	for {
		reply := replyType.New().Interface()
		if err := stream.RecvMsg(reply); errors.Is(err, io.EOF) {
			return replies, nil
		} else if err != nil {
			return replies, err
		}
		if item, ok := reply.(interface{ GetStatus() *pb.ItemStatus }); ok && item.GetStatus() != nil {
			return replies, status.Error(codes.Code(item.GetStatus().GetCode()), item.GetStatus().GetMessage())
		}
		replies = append(replies, reply)
	}
}

func (m *member) code(method string, request proto.Message) codes.Code {
	m.t.Helper()
	return status.Code(expect.Err(m.call(method, request)))
}

func hasCode(t *testing.T, err error, want codes.Code) {
	t.Helper()
	if status.Code(err) != want {
		t.Fatalf("got error %v, want code %v", err, want)
	}
}

// all returns the replies of a stream that must succeed.
func all[Reply any](stream grpc.ServerStreamingClient[Reply], err error) func(*testing.T) []*Reply {
	return func(t *testing.T) (replies []*Reply) {
		t.Helper()
		expect.OK(t, err)
		for {
			reply, err := stream.Recv()
			if errors.Is(err, io.EOF) {
				return replies
			}
			expect.OK(t, err)
			replies = append(replies, reply)
		}
	}
}

func putRequest(fragment storage.Fragment, context storage.ID) *pb.PutRequest {
	header, payload := fragment.Encode()
	address := storage.Address{Hash: fragment.Hash(), Context: context}
	return &pb.PutRequest{Address: wire.AddressMessage(address), Header: wire.HeaderMessage(header), Payload: payload}
}

func putPayload(fragment storage.Fragment, context storage.ID) []byte {
	header, payload := fragment.Encode()
	return append(wire.AppendHeader(storage.Address{Hash: fragment.Hash(), Context: context}.Append(nil), header), payload...)
}

// quicStream makes one request at a time.
type quicStream struct {
	*quic.Stream
	t      *testing.T
	lastID uint32
}

func (s *site) dialQUIC(t *testing.T) *quicStream {
	security := &tls.Config{InsecureSkipVerify: true, NextProtos: []string{wire.ALPN}}
	conn := expect.Value(quic.DialAddr(t.Context(), s.Address(), security, wire.QUICConfig()))(t)
	t.Cleanup(func() { _ = conn.CloseWithError(0, "") })
	return &quicStream{Stream: expect.Value(conn.OpenStream())(t), t: t}
}

func (q *quicStream) ask(op wire.Op, session uint32, parts ...[]byte) ([]byte, wire.Failure) {
	q.t.Helper()
	q.lastID++
	sent := wire.Frame{Op: op, ID: q.lastID, Session: session}
	expect.OK(q.t, wire.NewFrameWriter(q).Write(sent, parts...))
	got, payload, err := wire.ReadFrame(q)
	expect.OK(q.t, err)
	sent.Failure = got.Failure
	expect.Equal(q.t, "reply's header", got, sent)
	return payload, got.Failure
}

func (q *quicStream) gets(want wire.Failure, op wire.Op, session uint32, parts ...[]byte) []byte {
	q.t.Helper()
	payload, got := q.ask(op, session, parts...)
	expect.Equal(q.t, "failure", got, want)
	return payload
}

func (m *member) sessionStart() []byte {
	return slices.Concat([]byte{wire.SessionStart}, m.id[:], []byte{0}, binary.LittleEndian.AppendUint16(nil, uint16(len(m.token))), []byte(m.token))
}

func (q *quicStream) session(m *member) uint32 {
	q.t.Helper()
	return binary.LittleEndian.Uint32(q.gets(0, wire.OpAuthorize, 0, m.sessionStart()))
}

type httpReply struct {
	status int
	header http.Header
	body   string
	// err is the failure to read the body.
	err error
}

// http takes headers as names and values in turn.
func (m *member) http(method, path, body string, headers ...string) httpReply {
	m.t.Helper()
	request := expect.Value(http.NewRequestWithContext(m.ctx, method, "http://"+m.site.HTTPAddress()+path, strings.NewReader(body)))(m.t)
	if m.token != "" {
		request.Header.Set(wire.TokenHeader, wire.TokenPrefix+m.token)
	}
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := (&http.Transport{DisableKeepAlives: true, DisableCompression: true}).RoundTrip(request)
	expect.OK(m.t, err)
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(response.Body)
	return httpReply{response.StatusCode, response.Header, string(data), err}
}

func (m *member) contentPath(address storage.Address) string {
	return "/v1/repository/" + m.id.String() + "/content/" + address.String()
}

type message = proto.Message

var withHeader = metadata.AppendToOutgoingContext

// sign returns a link to some content, and when it expires.
func (m *member) sign(address storage.Address, options string) (link string, expires time.Time) {
	m.t.Helper()
	var answer struct {
		Link    string `json:"url_suffix"`
		Expires int64  `json:"expires_at"`
	}
	expect.OK(m.t, json.Unmarshal([]byte(m.http("POST", m.contentPath(address)+"/presign", options).body), &answer))
	return answer.Link, time.Unix(answer.Expires, 0)
}
