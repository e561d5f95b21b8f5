package server

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"sync"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	maxSessions = 10_000
	// badStream is the code with which a stream that cannot be read is given up.
	badStream = 0xFFFFFFFF
	// lingerTime lets the last replies arrive, as closing a connection drops them.
	lingerTime = 100 * time.Millisecond
)

func (s *Server) serveQUIC(listener *quic.Listener) error {
	defer func() { _ = listener.Close() }()
	for {
		conn, err := listener.Accept(s.closing)
		if err != nil {
			return err
		}
		s.serving.Go(func() { (&connection{server: s, sessions: map[uint32]*visit{}}).serve(conn) })
	}
}

// connection holds the sessions that all streams of a QUIC connection share.
type connection struct {
	server *Server

	mu       sync.Mutex
	sessions map[uint32]*visit
	last     uint32
}

func (c *connection) serve(conn *quic.Conn) {
	var streams sync.WaitGroup
	for {
		stream, err := conn.AcceptStream(c.server.closing)
		if err != nil {
			break
		}
		streams.Go(func() { c.serveStream(conn.Context(), stream) })
	}
	streams.Wait()
	select {
	case <-conn.Context().Done():
	case <-time.After(lingerTime):
		_ = conn.CloseWithError(0, "the server is shutting down")
	}
}

func (c *connection) serveStream(ctx context.Context, stream *quic.Stream) {
	defer context.AfterFunc(c.server.closing, func() { _ = stream.SetReadDeadline(time.Now()) })()
	in, out, lane := bufio.NewReaderSize(stream, 32<<10), wire.NewFrameWriter(stream), c.server.newLane()
	for {
		frame, payload, err := wire.ReadFrame(in)
		if err != nil {
			break
		}
		var reply [][]byte
		v, request, err := c.plan(ctx, frame)
		var writes storage.Immutable
		if err == nil && request.needed == access.Write {
			writes = v
		}
		lane.run(ctx, writes, func() error {
			if err == nil {
				reply, err = request.work(ctx, quicRequest{c, v, frame.Session, fields.NewReader(payload)})
			}
			return err
		}, func(err error) {
			frame.Failure = wire.FailureOf(err)
			_ = out.Write(frame, reply...) // A failure ends the reading too.
		})
	}
	lane.Wait()
	out.Wait()
	stream.CancelRead(badStream)
	_ = stream.Close()
}

// plan finds the command of a frame, and the session that permits it.
func (c *connection) plan(ctx context.Context, frame wire.Frame) (*visit, quicCommand, error) {
	command, known := quicCommands[frame.Op]
	if !known {
		return nil, command, errInvalidCommand
	}
	if command.needed == access.None {
		return nil, command, nil
	}
	c.mu.Lock()
	v := c.sessions[frame.Session]
	c.mu.Unlock()
	if v == nil {
		return nil, command, invalidf("there is no session %d", frame.Session)
	}
	if err := v.recheck(ctx); err != nil {
		return nil, command, err
	}
	return v, command, v.require(command.needed)
}

// authorize starts or stops a session.
func (c *connection) authorize(ctx context.Context, session uint32, in *fields.Reader) ([][]byte, error) {
	action := in.Fixed(1)[0]
	if action == wire.SessionStop {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.sessions, session)
		return nil, nil
	}
	id := storage.ID(in.Fixed(len(storage.ID{})))
	in.Fixed(int(in.Fixed(1)[0])) // The client's id for its logs.
	token := in.Fixed(int(binary.LittleEndian.Uint16(in.Fixed(2))))
	if action != wire.SessionStart || in.Short() {
		return nil, errInvalidCommand
	}
	caller, err := c.server.signIn(ctx, Credentials{Token: string(token)})
	if err != nil {
		return nil, err
	}
	v, err := caller.enterPartition(ctx, id, access.Read)
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.sessions) >= maxSessions {
		return nil, errSlowDown
	}
	c.last++
	c.sessions[c.last] = v
	return [][]byte{binary.LittleEndian.AppendUint32(nil, c.last)}, nil
}

// sessionFor returns a live session of the connection for a repository.
func (c *connection) sessionFor(ctx context.Context, id storage.ID) (*visit, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, v := range c.sessions {
		if v.ID() == id && v.recheck(ctx) == nil {
			return v, nil
		}
	}
	return nil, fmt.Errorf("%w: the connection has no session for repository %s", remote.ErrDenied, id)
}
