package client

import (
	"context"
	"encoding/binary"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/storage"
)

// UDP counts as blocked once a handshake has taken both of these: a time, and a
// multiple of the time that the first call took over TCP.
const (
	udpPatience = 500 * time.Millisecond
	udpFactor   = 3
)

// quicTransport speaks the QUIC storage protocol, or leaves all to gRPC from the
// moment that it cannot connect.
type quicTransport struct {
	*repository
	fallback transport

	mu      sync.Mutex
	conn    *quicConn
	blocked bool
	// session was started with token.
	session uint32
	token   string
}

// connect returns nil if the fallback is to be used.
func (t *quicTransport) connect(ctx context.Context) (*quicConn, uint32, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.server.storage
	if !t.blocked && (t.conn == nil || t.conn.Context().Err() != nil) {
		limited, cancel := context.WithTimeout(t.life, max(udpPatience, udpFactor*t.server.roundTrip))
		t.conn, _ = dialQUIC(limited, t.udpAddress(), e)
		t.blocked, t.session = t.conn == nil, 0
		cancel()
	}
	if token := e.token.get(); !t.blocked && (t.session == 0 || t.token != token) {
		request := append(append([]byte{wire.SessionStart}, t.id[:]...), 0)
		reply, err := t.conn.ask(ctx, wire.Frame{Op: wire.OpAuthorize}, binary.LittleEndian.AppendUint16(request, uint16(len(token))), []byte(token))
		if err = expectAtLeast(4, reply, err); err != nil {
			return nil, 0, err
		}
		t.session, t.token = binary.LittleEndian.Uint32(reply), token
	}
	return t.conn, t.session, nil
}

// udpAddress prefers the IP address that answered on TCP. Unlike TCP, QUIC would wait
// long for one at which nobody listens, such as the IPv6 address of "localhost".
func (t *quicTransport) udpAddress() string {
	location := t.server.storage.location
	if peer, ok := t.server.peer.(*net.TCPAddr); ok && location.Host == t.server.location.Host {
		_, port, _ := net.SplitHostPort(t.server.location.Server())
		if isDirect := port == strconv.Itoa(peer.Port); isDirect {
			return net.JoinHostPort(peer.AddrPort().Addr().Unmap().String(), location.udpPort())
		}
	}
	return net.JoinHostPort(location.Host, location.udpPort())
}

// ask sends a request in the session. It reports false if the fallback is to be used.
func (t *quicTransport) ask(ctx context.Context, op wire.Op, least int, parts ...[]byte) (reply []byte, sent bool, err error) {
	conn, session, err := t.connect(ctx)
	if conn == nil {
		return nil, err != nil, err
	}
	reply, err = conn.ask(ctx, wire.Frame{Op: op, Session: session}, parts...)
	return reply, true, expectAtLeast(least, reply, err)
}

func expectAtLeast(size int, reply []byte, err error) error {
	if err == nil && len(reply) < size {
		return storage.Corruptf("the server sent %d bytes where %d are needed", len(reply), size)
	}
	return err
}

func (t *quicTransport) get(ctx context.Context, address storage.Address) (storage.Header, []byte, error) {
	reply, sent, err := t.ask(ctx, wire.OpGet, wire.HeaderSize, address.Append(nil))
	if !sent {
		return t.fallback.get(ctx, address)
	} else if err != nil {
		return storage.Header{}, nil, err
	}
	return wire.HeaderFrom(reply), reply[wire.HeaderSize:], nil
}

func (t *quicTransport) describe(ctx context.Context, address storage.Address) (storage.Header, error) {
	reply, sent, err := t.ask(ctx, wire.OpGetMetadata, wire.HeaderSize, address.Append(nil))
	if !sent {
		return t.fallback.describe(ctx, address)
	} else if err != nil {
		return storage.Header{}, err
	}
	return wire.HeaderFrom(reply), nil
}

func (t *quicTransport) put(ctx context.Context, address storage.Address, header storage.Header, payload []byte) error {
	if _, sent, err := t.ask(ctx, wire.OpPut, 0, wire.AppendHeader(address.Append(nil), header), payload); sent {
		return err
	}
	return t.fallback.put(ctx, address, header, payload)
}

func (t *quicTransport) copy(ctx context.Context, from storage.Address, to storage.ID) error {
	if _, sent, err := t.ask(ctx, wire.OpCopy, 0, t.id[:], from.Append(nil), to[:]); sent {
		return err
	}
	return t.fallback.copy(ctx, from, to)
}

func (t *quicTransport) query(ctx context.Context, addresses []storage.Address) ([]uint32, error) {
	request := slices.Grow([]byte{}, len(addresses)*storage.AddressSize)
	for _, address := range addresses {
		request = address.Append(request)
	}
	reply, sent, err := t.ask(ctx, wire.OpQuery, 0, request)
	if !sent {
		return t.fallback.query(ctx, addresses)
	}
	answers := make([]uint32, len(reply))
	for i, answer := range reply {
		answers[i] = uint32(answer)
	}
	return answers, err
}

func (t *quicTransport) close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.conn != nil {
		_ = t.conn.CloseWithError(0, "")
	}
	t.conn, t.blocked = nil, true
}
