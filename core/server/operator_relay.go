package server

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"path/filepath"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

const operatorVersion = 1

var errOtherVersion = fmt.Errorf("%w: this lore-server is not the version that is running; restart the server", storage.ErrUnsupported)

// failureKinds are those that an error keeps on its way to the operator.
var failureKinds = []error{
	storage.ErrCorrupt, storage.ErrNotFound, storage.ErrUnsupported, fs.ErrPermission,
	remote.ErrNoRepository, remote.ErrInvalid, remote.ErrExists, remote.ErrUnreachable,
}

func operatorDir(data string) string { return filepath.Join(data, "operator") }

// operatorCall is the one line of JSON that a command sends. To hang up cancels it.
type operatorCall struct {
	Version   int             `json:"version"`
	Operation string          `json:"operation"`
	Request   json.RawMessage `json:"request"`
}

// operatorReply is a line of the answer. The last is the one that is Done.
type operatorReply struct {
	Progress *progress.Event `json:"progress,omitempty"`
	Output   []byte          `json:"output,omitempty"`
	Done     bool            `json:"done,omitempty"`
	Result   json.RawMessage `json:"result,omitempty"`
	Failure  *relayedError   `json:"failure,omitempty"`
}

type relayedError struct {
	Message string   `json:"message"`
	Kinds   []string `json:"kinds"`
}

func (e *relayedError) Error() string { return e.Message }

func (e *relayedError) Is(target error) bool { return slices.Contains(e.Kinds, target.Error()) }

func relayed(err error) *relayedError {
	if err == nil {
		return nil
	}
	e := &relayedError{Message: err.Error()}
	for _, kind := range failureKinds {
		if errors.Is(err, kind) {
			e.Kinds = append(e.Kinds, kind.Error())
		}
	}
	return e
}

// relay is the channel to a server that is running.
type relay struct{ *net.UnixConn }

func (r relay) call(ctx context.Context, call operatorCall, to operator) (json.RawMessage, error) {
	defer context.AfterFunc(ctx, func() { _ = r.SetDeadline(time.Now()) })()
	err := json.NewEncoder(r).Encode(call)
	for replies := json.NewDecoder(r); err == nil; {
		var reply operatorReply
		switch err = replies.Decode(&reply); {
		case err != nil:
		case reply.Failure != nil:
			return reply.Result, reply.Failure
		case reply.Done:
			return reply.Result, nil
		case reply.Progress == nil:
			if _, err := to.Output.Write(reply.Output); err != nil {
				return nil, err
			}
		case to.Progress != nil:
			to.Progress(*reply.Progress)
		}
	}
	return nil, cmp.Or(context.Cause(ctx), fmt.Errorf("%w: it stopped before it had finished", remote.ErrUnreachable))
}
