package wire

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Epic's client acts on an error's code, and those are too few to tell all errors
// apart. So a Lorebridge server adds trailers, which its own client reads.
const (
	// kindTrailer holds a name from the table below.
	kindTrailer = "lorebridge-error"
	// refusedTrailer holds the branch of a remote.RefusedError.
	refusedTrailer = "lorebridge-refused-bin"
	// missingTrailer holds the address of a storage.NotFoundError.
	missingTrailer = "lorebridge-missing-bin"
)

// kinds gives each kind of error its name and usual code. ofCode marks the kind
// that a code means when no name comes with it.
var kinds = []struct {
	kind   error
	name   string
	code   codes.Code
	ofCode bool
}{
	{remote.ErrSignIn, "sign-in", codes.Unauthenticated, true},
	{remote.ErrDenied, "denied", codes.PermissionDenied, true},
	{remote.ErrOverloaded, "overloaded", codes.ResourceExhausted, true},
	{remote.ErrUnreachable, "unavailable", codes.Unavailable, true},
	{remote.ErrInvalid, "invalid", codes.InvalidArgument, true},
	{remote.ErrNoRepository, "no-repository", codes.NotFound, false},
	{remote.ErrNoBranch, "no-branch", codes.NotFound, false},
	{remote.ErrExists, "exists", codes.AlreadyExists, false},
	{remote.ErrConflict, "conflict", codes.AlreadyExists, false},
	{remote.ErrProtected, "protected", codes.PermissionDenied, false},
	{remote.ErrNotFastForward, "not-fast-forward", codes.FailedPrecondition, false},
	{remote.ErrLocked, "locked", codes.Aborted, false},
	{remote.ErrNotLocked, "not-locked", codes.NotFound, false},
	{remote.ErrDeclined, "declined", codes.Aborted, false},
	{storage.ErrObliterated, "obliterated", codes.NotFound, false},
	{storage.ErrNotFound, "missing", codes.NotFound, false},
	{storage.ErrCorrupt, "corrupt", codes.DataLoss, false},
	{storage.ErrUnsupported, "unsupported", codes.Unimplemented, true},
	{context.Canceled, "", codes.Canceled, false},
	{context.DeadlineExceeded, "", codes.DeadlineExceeded, false},
}

// Error is an error with the code and message that it has on the wire.
type Error struct {
	Code    codes.Code
	Message string
	// Kind is what errors.Is and errors.As see. It may be nil.
	Kind error
	// IsExact says that the server named the kind, which otherwise goes by the code.
	IsExact bool
}

func (e *Error) Error() string { return e.Message }
func (e *Error) Unwrap() error { return e.Kind }

// GRPCStatus lets gRPC send the error, and status.Code read it.
func (e *Error) GRPCStatus() *status.Status { return status.New(e.Code, Text(e.Message)) }

// WithCode gives an error a code other than the usual one for its kind.
func WithCode(code codes.Code, err error) error {
	return &Error{Code: code, Message: err.Error(), Kind: err}
}

// Code returns the code under which an error is sent. It is Internal, never Unknown,
// for one of no known kind: Epic's client takes Unknown for a lost connection.
func Code(err error) codes.Code {
	if err == nil {
		return codes.OK
	}
	if s, ok := status.FromError(err); ok && s.Code() != codes.Unknown {
		return s.Code()
	}
	for _, known := range kinds {
		if errors.Is(err, known.kind) {
			return known.code
		}
	}
	return codes.Internal
}

// Trailers returns what a server sends beside an error's status.
func Trailers(err error) metadata.MD {
	trailers := metadata.MD{}
	for _, known := range kinds {
		if known.name != "" && errors.Is(err, known.kind) {
			trailers.Set(kindTrailer, known.name)
			break
		}
	}
	if refused := (*remote.RefusedError)(nil); errors.As(err, &refused) {
		trailers.Set(refusedTrailer, string(refused.Branch[:]))
	}
	if missing := (*storage.NotFoundError)(nil); errors.As(err, &missing) {
		trailers.Set(missingTrailer, string(missing.Address.Append(nil)))
	}
	return trailers
}

// Received returns the error that a status and its trailers stand for.
func Received(code codes.Code, message string, trailers metadata.MD) error {
	if code == codes.OK {
		return nil
	}
	name := First(trailers, kindTrailer)
	e := &Error{Code: code, Message: message, IsExact: name != ""}
	for _, known := range kinds {
		if name != "" && name == known.name || name == "" && known.ofCode && code == known.code {
			e.Kind = known.kind
			break
		}
	}
	if missing := First(trailers, missingTrailer); len(missing) == storage.AddressSize && (name == "missing" || name == "obliterated") {
		e.Kind = &storage.NotFoundError{Address: storage.AddressFrom([]byte(missing)), Obliterated: name == "obliterated"}
	}
	if branch := trailers.Get(refusedTrailer); len(branch) > 0 {
		return &remote.RefusedError{Branch: ID([]byte(branch[0])), Reason: e}
	}
	return e
}

// First returns the first value of a header, or "".
func First(headers metadata.MD, name string) string {
	if values := headers.Get(name); len(values) > 0 {
		return values[0]
	}
	return ""
}
