package client

import (
	"bufio"
	"context"
	"sync"
	"sync/atomic"

	"github.com/quic-go/quic-go"

	"github.com/lorebridge/lorebridge/core/internal/wire"
)

// Epic's server works on a few hundred requests of a stream at once. The first stream
// takes no puts, so that a question never waits behind them.
const quicStreams = 4

var quicConfig = wire.QUICConfig

// quicConn pipelines requests on the streams of one connection.
type quicConn struct {
	*quic.Conn
	endpoint *endpoint
	streams  [quicStreams]*quicStream
	turn     atomic.Uint32
}

type quicStream struct {
	out *wire.FrameWriter

	mu      sync.Mutex
	lastID  uint32
	waiting map[uint32]*exchange[[]byte]
	err     error
}

func dialQUIC(ctx context.Context, address string, e *endpoint) (*quicConn, error) {
	security := e.tls.Clone()
	security.NextProtos = []string{wire.ALPN}
	conn, err := quic.DialAddr(ctx, address, security, quicConfig())
	if err != nil {
		return nil, err
	}
	c := &quicConn{Conn: conn, endpoint: e}
	for i := range c.streams {
		stream, err := conn.OpenStreamSync(ctx)
		if err != nil {
			_ = conn.CloseWithError(0, "")
			return nil, err
		}
		c.streams[i] = &quicStream{out: wire.NewFrameWriter(stream), waiting: map[uint32]*exchange[[]byte]{}}
		go c.receive(c.streams[i], stream)
	}
	return c, nil
}

func (c *quicConn) ask(ctx context.Context, frame wire.Frame, parts ...[]byte) ([]byte, error) {
	s, e := c.streams[0], newExchange[[]byte]()
	if frame.Op == wire.OpPut || frame.Op == wire.OpGet {
		s = c.streams[1+c.turn.Add(1)%(quicStreams-1)]
	}
	s.mu.Lock()
	s.lastID = max(s.lastID+1, 1)
	frame.ID, s.waiting[s.lastID] = s.lastID, e
	err := s.err
	s.mu.Unlock()
	if err != nil {
		return nil, err
	}
	if s.out.Write(frame, parts...) != nil {
		_ = c.CloseWithError(0, "") // The receiving then fails every request.
	}
	return e.wait(ctx)
}

func (c *quicConn) receive(s *quicStream, stream *quic.Stream) {
	for in := bufio.NewReaderSize(stream, 32<<10); ; {
		frame, payload, err := wire.ReadFrame(in)
		if err != nil {
			_ = c.CloseWithError(0, "")
			s.fail(c.endpoint.unreachable(err.Error()))
			return
		}
		s.mu.Lock()
		if e := s.waiting[frame.ID]; e != nil {
			delete(s.waiting, frame.ID)
			e.finish(payload, frame.Failure.Err())
		}
		s.mu.Unlock()
	}
}

func (s *quicStream) fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range s.waiting {
		e.finish(nil, err)
	}
	clear(s.waiting)
	s.err = err
}
