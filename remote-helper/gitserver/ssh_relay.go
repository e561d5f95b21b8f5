package gitserver

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/socket"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

const relayGreeting = "lorebridge relay 1"

// Call is what sshd gives a forced command.
type Call struct {
	// User is the one whose key sshd accepted.
	User string
	// These are SSH_ORIGINAL_COMMAND, GIT_PROTOCOL and SSH_CONNECTION.
	Command, Protocol, Connection string
}

// Relay has the server that runs on a data directory serve a call. It may leave a read of
// in pending.
//
// It sends the greeting and the call's fields as packets, a flush, and then its input as it
// is. The server sends output on side band 1 and any failure on band 3, and ends with a flush.
func Relay(ctx context.Context, data string, call Call, in io.Reader, out io.Writer) error {
	conn, err := socket.Dial(socketDir(data))
	if err != nil {
		return fmt.Errorf("%w: it is not running, or not as this account: %w", remote.ErrUnreachable, err)
	}
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	go func() {
		greeting := pktline.NewWriter(conn)
		for _, line := range []string{relayGreeting, call.User, call.Command, call.Protocol, call.Connection} {
			greeting.Line("%s", line)
		}
		greeting.Flush()
		_, _ = io.Copy(conn, in) // The server's answer says what went wrong.
		_ = conn.CloseWrite()
	}()
	var failure error
	for packets := pktline.NewReader(bufio.NewReaderSize(conn, 2*pktline.MaxPayload)); ; {
		switch kind, payload, err := packets.Next(); {
		case err != nil:
			return fmt.Errorf("%w: it hung up", remote.ErrUnreachable)
		case kind != pktline.Data || len(payload) == 0:
			return failure
		case payload[0] == bandFailure:
			failure = errors.New(string(payload[1:]))
		default:
			if _, err := out.Write(payload[1:]); err != nil {
				return err
			}
		}
	}
}
