package server

import (
	"context"
	"encoding/json"
	"errors"
	"io"

	"github.com/lorebridge/lorebridge/core/progress"
)

// Operation is a command for a data directory. The server that runs there carries it out.
// If none does, the caller's process opens the data as a server that listens to nobody.
// Its request and its result travel as JSON.
type Operation[Request, Result any] struct{ name string }

// operator is whoever has asked for an operation.
type operator struct {
	Progress progress.Func
	// Output takes what is too large for a result.
	Output io.Writer
}

// work is an operation without its types.
type work func(s *Server, ctx context.Context, request json.RawMessage, to operator) (result any, err error)

var operations = map[string]work{}

// newOperation is for the declaration of a variable. The context that run gets ends when the
// operator gives up or the server shuts down. Its server has no listeners, hooks or extension
// unless it was running.
func newOperation[Request, Result any](name string, run func(*Server, context.Context, Request, operator) (Result, error)) Operation[Request, Result] {
	operations[name] = func(s *Server, ctx context.Context, encoded json.RawMessage, to operator) (any, error) {
		var request Request
		if err := json.Unmarshal(encoded, &request); err != nil {
			return nil, err
		}
		return run(s, ctx, request, to)
	}
	return Operation[Request, Result]{name}
}

// Run carries out the operation. If that fails, the result is whatever it gave with its error.
// It fails with ErrNoData unless a server has run on the directory.
func (o Operation[Request, Result]) Run(ctx context.Context, data string, request Request, report progress.Func) (result Result, err error) {
	c, err := reach(ctx, data, report)
	if err != nil {
		return result, err
	}
	result, err = o.runOn(ctx, c, request, operator{report, io.Discard})
	return result, errors.Join(err, c.Close())
}

func (o Operation[Request, Result]) runOn(ctx context.Context, c channel, request Request, to operator) (result Result, err error) {
	encoded, err := json.Marshal(request)
	if err != nil {
		return result, err
	}
	answer, err := c.call(ctx, operatorCall{operatorVersion, o.name, encoded}, to)
	if len(answer) > 0 {
		err = errors.Join(err, json.Unmarshal(answer, &result))
	}
	return result, err
}

// operate is the server's part, wherever that runs.
func (s *Server) operate(ctx context.Context, call operatorCall, to operator) (answer json.RawMessage, err error) {
	defer survive(&err)
	run := operations[call.Operation]
	if run == nil || call.Version != operatorVersion {
		return nil, errOtherVersion
	}
	result, err := run(s, ctx, call.Request, to)
	answer, failure := json.Marshal(result)
	return answer, errors.Join(err, failure)
}
