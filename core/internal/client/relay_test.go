package client_test

import (
	"io"
	"math"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

// relay passes TCP and UDP on to a server, and counts what it passes.
type relay struct {
	address  string
	up, down meter
	udpBytes atomic.Int64
	blockUDP atomic.Bool

	mu     sync.Mutex
	target string
	conns  []io.Closer
}

// meter lets bytes through up to a limit, and loses the rest.
type meter struct{ passed, limit atomic.Int64 }

func (m *meter) isFull() bool { return m.passed.Load() >= m.limit.Load() }

// listenOnBoth takes a port of IPv4 loopback for TCP and UDP.
func listenOnBoth(t *testing.T) (net.Listener, net.PacketConn) {
	for {
		tcp := expect.Value(net.Listen("tcp", "127.0.0.1:0"))(t)
		t.Cleanup(func() { _ = tcp.Close() })
		if udp, err := net.ListenPacket("udp", tcp.Addr().String()); err == nil {
			t.Cleanup(func() { _ = udp.Close() })
			return tcp, udp
		}
	}
}

func startRelay(t *testing.T, target string) *relay {
	tcp, udp := listenOnBoth(t)
	r := &relay{address: tcp.Addr().String()}
	r.reset(target)
	t.Cleanup(func() { r.reset(target) })
	go r.serveTCP(tcp)
	go r.serveUDP(udp)
	return r
}

// reset cuts all connections, lifts the limits, and leads to a server from now on.
func (r *relay) reset(target string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, conn := range r.conns {
		_ = conn.Close()
	}
	r.target, r.conns = target, nil
	r.up.limit.Store(math.MaxInt64)
	r.down.limit.Store(math.MaxInt64)
}

func (r *relay) dial(network string) (net.Conn, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	conn, err := net.Dial(network, r.target)
	if err == nil {
		r.conns = append(r.conns, conn)
	}
	return conn, err
}

func (r *relay) serveTCP(listener net.Listener) {
	pass := func(to, from net.Conn, m *meter) {
		defer func() { _, _ = to.Close(), from.Close() }()
		for buffer, lost := make([]byte, 16<<10), false; ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			if lost = lost || m.isFull(); !lost {
				m.passed.Add(int64(n))
				_, _ = to.Write(buffer[:n])
			}
		}
	}
	for {
		near, err := listener.Accept()
		if err != nil {
			return
		}
		if far, err := r.dial("tcp"); err == nil {
			go pass(far, near, &r.up)
			go pass(near, far, &r.down)
		} else {
			_ = near.Close()
		}
	}
}

func (r *relay) admits(m *meter, size int) bool {
	if r.blockUDP.Load() || m.isFull() {
		return false
	}
	m.passed.Add(int64(size))
	r.udpBytes.Add(int64(size))
	return true
}

func (r *relay) serveUDP(near net.PacketConn) {
	flows := map[netip.AddrPort]net.Conn{}
	for buffer := make([]byte, 2048); ; {
		n, from, err := near.ReadFrom(buffer)
		if err != nil {
			return
		}
		key := from.(*net.UDPAddr).AddrPort()
		if flows[key] == nil {
			far, err := r.dial("udp")
			if err != nil {
				continue
			}
			flows[key] = far
			go func() {
				buffer := make([]byte, 2048)
				for n, err := far.Read(buffer); err == nil; n, err = far.Read(buffer) {
					if r.admits(&r.down, n) {
						_, _ = near.WriteTo(buffer[:n], from)
					}
				}
			}()
		}
		if r.admits(&r.up, n) {
			_, _ = flows[key].Write(buffer[:n])
		}
	}
}
