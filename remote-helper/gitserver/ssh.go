package gitserver

import (
	"context"
	"io"
	"net"

	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

// serveRelay is the server's end of Relay.
func (s *gitServer) serveRelay(conn *net.UnixConn) {
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(s.life, func() { _ = conn.Close() })()
	in := &channel{conn: conn}
	out := pktline.NewWriter(in)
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

func (s *gitServer) serveCall(ctx context.Context, in *channel, out io.Writer) error {
	lines, _, err := pktline.NewReader(in).Lines(maxRequest)
	if err != nil || len(lines) != 5 || lines[0] != relayGreeting {
		return refusef("this lore-server is not the version that is running; restart the server")
	}
	call := Call{User: lines[1], Command: lines[2], Protocol: lines[3], Connection: lines[4]}
	command, err := parseCommand(call.Command)
	if err != nil {
		return err
	}
	return s.visit(ctx, server.Credentials{Name: call.User, Proven: true}, command.name, in.interrupt, func(ctx context.Context, x *exchange) error {
		switch x.connect(ctx, in, out); command.program {
		case lfsTransfer:
			defer s.siblings.join(call, in)()
			return x.serveLFSTransfer(ctx, command.operation)
		case lfsAuthenticate:
			return refusef("this server has only %s, which came with git-lfs 3.0; if yours cannot use it, set lfs.url to "+
				"the repository's HTTP address with /info/lfs after it", lfsTransfer)
		}
		return x.serveProgram(ctx, command.program, call.Protocol)
	})
}

// serveProgram does on a connection what one of Git's programs would.
func (x *exchange) serveProgram(ctx context.Context, program, protocol string) error {
	if err := x.prepare(ctx, program); err != nil {
		return err
	}
	view, err := x.view(ctx)
	if err != nil {
		return err
	}
	version := versionOf(program, protocol)
	switch err := x.say(func(w *pktline.Writer) { x.advertise(w, view, program, version) }); {
	case err != nil:
		return err
	case program == receivePack:
		return x.servePush(ctx)
	case version == 2:
		return x.serveCommands(ctx)
	}
	return x.serveConversation(ctx)
}
