package server

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/remote"
)

// survive turns a panic into the failure of one request. It must be deferred.
func survive(err *error) {
	if failure := recover(); failure != nil {
		*err = fmt.Errorf("panic: %v\n%s", failure, debug.Stack())
	}
}

// forClient returns an error as a client may see it. The server's own faults go to
// the log, since they can tell of its files.
func (s *Server) forClient(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	shown := &wire.Error{Code: wire.Code(err), Message: err.Error(), Kind: err}
	if isDeliberate := errors.As(err, new(*wire.Error)); isDeliberate {
		return shown
	}
	switch {
	case disk.IsFull(err):
		shown.Message = "the server's disk is full; nothing is lost, so try again once its operator has freed some space"
	case shown.Code == codes.Internal:
		shown.Message = "the server failed; its log says why"
	case shown.Code != codes.DataLoss:
		return shown
	case !errors.As(err, new(*remote.RefusedError)):
		shown.Message = "the server's copy of the data is damaged; its log says where"
	}
	method, _ := grpc.Method(ctx)
	s.config.Log.ErrorContext(ctx, "request failed", "method", method, "error", err)
	return shown
}

func invalidf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", remote.ErrInvalid, fmt.Sprintf(format, args...))
}

// refusef returns an error of some kind, with just this code and message.
func refusef(code codes.Code, kind error, format string, args ...any) error {
	return &wire.Error{Code: code, Message: fmt.Sprintf(format, args...), Kind: kind}
}
