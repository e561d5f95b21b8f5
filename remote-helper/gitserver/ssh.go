package gitserver

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"time"

	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

// acceptPause keeps a lack of file descriptors from spinning the listener.
const acceptPause = 100 * time.Millisecond

func (s *gitServer) accept() {
	for {
		conn, err := s.socket.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(acceptPause)
		default:
			go s.serveRelay(conn)
		}
	}
}

// serveRelay is the server's end of Relay.
func (s *gitServer) serveRelay(conn net.Conn) {
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(s.life, func() { _ = conn.Close() })()
	in, out := bufio.NewReader(patient{conn}), pktline.NewWriter(patient{conn})
	isTold := false
	tell := func(err error) {
		if isTold = true; err != nil && out.Err() == nil {
			_, _ = io.WriteString(out.Band(bandFailure), s.explain(s.life, err))
		}
		out.Flush()
	}
	err := s.admit(s.life, func(ctx context.Context) error {
		tell(s.serveCall(ctx, in, out.Band(bandData))) // Before a shutdown closes the connection.
		return nil
	})
	if !isTold {
		tell(err)
	}
}

func (s *gitServer) serveCall(ctx context.Context, in io.Reader, out io.Writer) error {
	lines, _, err := pktline.NewReader(in).Lines(maxRequest)
	if err != nil || len(lines) != 4 || lines[0] != relayGreeting {
		return refusef("this lore-server is not the version that is running; restart the server")
	}
	call := Call{User: lines[1], Command: lines[2], Protocol: lines[3]}
	command, err := parseCommand(call.Command)
	if err != nil {
		return err
	}
	x, err := s.enter(ctx, server.Credentials{Name: call.User, Proven: true}, command.name)
	if err != nil {
		return err
	}
	defer func() { _ = x.session.Close() }()
	if x.connect(ctx, in, out); command.program == lfsTransfer {
		return x.serveLFSTransfer(ctx, command.operation)
	}
	if err := x.prepare(ctx, command.program); err != nil {
		return err
	}
	view, err := x.view(ctx)
	if err != nil {
		return err
	}
	version := versionOf(command.program, call.Protocol)
	switch err := x.say(func(w *pktline.Writer) { x.advertise(w, view, command.program, version) }); {
	case err != nil:
		return err
	case command.program == receivePack:
		return x.servePush(ctx)
	case version == 2:
		return x.serveCommands(ctx)
	}
	return x.serveConversation(ctx)
}

// patient gives up on a connection on which nothing moves either way.
type patient struct{ conn net.Conn }

func (p patient) Read(data []byte) (int, error) {
	_ = p.conn.SetDeadline(time.Now().Add(patience))
	return p.conn.Read(data)
}

func (p patient) Write(data []byte) (int, error) {
	_ = p.conn.SetDeadline(time.Now().Add(patience))
	return p.conn.Write(data)
}
