package server

import (
	"context"
	"errors"
	"net/http"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Extension serves a protocol that the server does not know, from the same repositories.
// It works on each request within [Server.Admit], and reaches them through [Server.Enter].
type Extension interface {
	// Handler gets the HTTP requests that match none of the server's own routes.
	http.Handler
	// Forget drops what is kept for a repository that has been deleted, or has had content obliterated.
	Forget(repository storage.ID)
	// Shutdown takes no more work, and stops what has not finished when the context ends.
	// HTTP requests may still be in progress during and after it. It may be called again.
	Shutdown(ctx context.Context)
}

func (s *Server) stopExtension(ctx context.Context) {
	if s.extension != nil {
		s.extension.Shutdown(ctx)
	}
}

func (s *Server) forget(repository storage.ID) {
	if s.extension != nil {
		s.extension.Forget(repository)
	}
}

// ObliterationMark changes with each obliteration that takes content from a repository, once that
// cannot be read any more. It is zero if there has been none.
func (s *Server) ObliterationMark(ctx context.Context, id storage.ID) (storage.Hash, error) {
	return s.host.Repository(id).ObliterationMark(ctx)
}

// Admit counts work as one request, and turns a panic in it into an error. It fails with
// remote.ErrOverloaded if there are too many. The data stays open until work returns.
func (s *Server) Admit(ctx context.Context, work func() error) error { return s.gate.pass(ctx, work) }

// Explain returns an error with words that a client may see. It logs the server's own
// faults, and leaves out their details.
func (s *Server) Explain(ctx context.Context, err error) error { return s.forClient(ctx, err) }

// IsDeleted reports whether there is certainly no repository with an id.
func (s *Server) IsDeleted(ctx context.Context, id storage.ID) bool {
	_, _, err := s.host.Repository(id).Describe(ctx)
	return errors.Is(err, remote.ErrNoRepository)
}
