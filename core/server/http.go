package server

import (
	"errors"
	"fmt"
	"html/template"
	"net"
	"net/http"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/server/access"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (s *Server) routes() map[string]http.Handler {
	return map[string]http.Handler{
		"GET /health_check": http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}),
		"GET /{$}":          s.route(s.frontPage),

		"GET /v1/repository/{id}/content/{address}":          s.guarded(access.Read, getContent),
		"PUT /v1/repository/{id}/content":                    s.guarded(access.Write, putContent),
		"POST /v1/repository/{id}/content/{address}/presign": s.guarded(access.Read, s.signLink),
		"GET /v1/presigned/{id}/{address}":                   s.route(s.followLink),
	}
}

func (s *Server) newMux() http.Handler {
	mux := http.NewServeMux()
	for pattern, handler := range s.routes() {
		mux.Handle(pattern, handler)
	}
	if s.extension != nil {
		mux.Handle("/", s.extension)
	}
	return mux
}

var httpStatuses = map[codes.Code]int{
	codes.Unauthenticated:   http.StatusUnauthorized,
	codes.PermissionDenied:  http.StatusForbidden,
	codes.InvalidArgument:   http.StatusBadRequest,
	codes.NotFound:          http.StatusNotFound,
	codes.OutOfRange:        http.StatusRequestEntityTooLarge,
	codes.ResourceExhausted: http.StatusServiceUnavailable,
}

// cutShort is a failure after the reply has begun.
type cutShort struct{ error }

func (c cutShort) Unwrap() error { return c.error }

// route passes a request through the gate, and answers with the error that it returns.
func (s *Server) route(handle func(http.ResponseWriter, *http.Request) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		err := s.forClient(r.Context(), s.gate.pass(r.Context(), func() error { return handle(w, r) }))
		if err == nil {
			return
		}
		if errors.As(err, new(cutShort)) {
			panic(http.ErrAbortHandler) // Only a broken connection tells the client now.
		}
		status, known := httpStatuses[wire.Code(err)]
		switch {
		case !known:
			status = http.StatusInternalServerError
		case status == http.StatusUnauthorized:
			w.Header().Set("WWW-Authenticate", "Bearer")
		case errors.Is(err, remote.ErrOverloaded):
			w.Header().Set("Retry-After", "1")
		}
		http.Error(w, err.Error(), status)
	})
}

// guarded is route for a request that needs a level in the repository that its path names.
func (s *Server) guarded(needed access.Level, handle func(http.ResponseWriter, *http.Request, *visit) error) http.Handler {
	return s.route(func(w http.ResponseWriter, r *http.Request) error {
		c, err := s.signIn(r.Context(), Credentials{Token: strings.TrimPrefix(r.Header.Get(wire.TokenHeader), wire.TokenPrefix)})
		if err != nil {
			return err
		}
		id, err := pathID(r)
		if err != nil {
			return err
		}
		v, err := c.enter(r.Context(), id, needed)
		if err != nil {
			return err
		}
		return handle(w, r, v)
	})
}

func pathID(r *http.Request) (id storage.ID, err error) {
	if err := id.UnmarshalText([]byte(r.PathValue("id"))); err != nil {
		return id, invalidf("the repository id %v", err)
	}
	return id, nil
}

var frontPage = template.Must(template.New("").Parse(`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Lore server</title>
<h1>Lore server</h1>
<p>This is Lorebridge, a server for Lore version control that Git can use too.
<pre>{{if .SignIn}}lore login {{.URL}}
{{end}}git clone lore::{{.URL}}/NAME</pre>
{{if .Web}}<p>With nothing installed but Git{{if .SignIn}}, give your token as the password{{end}}:
<pre>git clone {{.Web}}/NAME.git</pre>
{{end}}`))

func (s *Server) frontPage(w http.ResponseWriter, r *http.Request) error {
	name, _, err := net.SplitHostPort(r.Host)
	if err != nil {
		name = strings.Trim(r.Host, "[]")
	}
	_, port, _ := net.SplitHostPort(s.Address())
	web := ""
	if s.extension != nil {
		web = Origin(r)
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	return frontPage.Execute(w, map[string]any{
		"URL": fmt.Sprintf("%s://%s", s.Scheme(), net.JoinHostPort(name, port)), "SignIn": s.config.Auth != AuthNone, "Web": web,
	})
}

// Origin returns the scheme and host by which a request's sender knows the server, also
// behind a proxy that ends TLS and says so.
func Origin(r *http.Request) string {
	if r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" {
		return "https://" + r.Host
	}
	return "http://" + r.Host
}

// IsSecure reports whether the server uses TLS.
func (s *Server) IsSecure() bool { return s.config.TLS }

// Scheme returns "lores" if the server uses TLS, and otherwise "lore".
func (s *Server) Scheme() string {
	if s.config.TLS {
		return "lores"
	}
	return "lore"
}
