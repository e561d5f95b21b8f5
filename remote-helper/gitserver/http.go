package gitserver

import (
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/lorebridge/lorebridge/core/server"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

// cacheHeader says whether the answer to a fetch came from the pack cache.
const cacheHeader = "X-Lore-Pack-Cache"

const (
	refsRoute = "info/refs"
	lfsRoute  = "info/lfs"
)

// route is a URL's path in parts: /NAME.git/KIND/REST.
type route struct{ name, kind, rest string }

func parseRoute(path string) (r route, ok bool) {
	for _, kind := range []string{refsRoute, uploadPack, receivePack} {
		if name, found := strings.CutSuffix(path, "/"+kind); found {
			return route{name: repositoryName(name), kind: kind}, true
		}
	}
	if at := strings.LastIndex(path, "/"+lfsRoute+"/"); at > 0 {
		return route{repositoryName(path[:at]), lfsRoute, path[at+len(lfsRoute)+2:]}, true
	}
	return r, false
}

// repositoryName reads the path of a Git URL, in which ".git" may be left out.
func repositoryName(path string) string { return strings.TrimSuffix(strings.Trim(path, "/"), ".git") }

// credentialsOf takes a token as a Bearer's, as a password, or as a user name with no password.
func credentialsOf(r *http.Request) server.Credentials {
	name, password, isBasic := r.BasicAuth()
	switch scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); {
	case strings.EqualFold(scheme, "Bearer"):
		return server.Credentials{Token: strings.TrimSpace(token)}
	case isBasic && password == "":
		return server.Credentials{Token: name, Name: name}
	}
	return server.Credentials{Token: password, Name: name}
}

// ServeHTTP implements server.Extension.
func (s *gitServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	where, ok := parseRoute(r.URL.Path)
	if !ok {
		http.Error(w, "There is no page here. To get a repository, run: git clone "+server.Origin(r)+"/NAME.git", http.StatusNotFound)
		return
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	reply := newReply(w)
	defer reply.close()
	r = r.WithContext(r.Context()) // The server keeps its own hold on the body.
	r.Body = reply.watch(r.Body)
	err := s.admit(r.Context(), func(ctx context.Context) error {
		return s.visit(ctx, credentialsOf(r), where.name, reply.interrupt, func(ctx context.Context, x *exchange) error {
			x.isStateless = true
			switch where.kind {
			case lfsRoute:
				x.serveLFS(ctx, reply, r.WithContext(ctx), where.rest)
				return nil
			case refsRoute:
				return x.serveAdvertisement(ctx, reply, r)
			}
			return x.servePost(ctx, reply, r, where.kind)
		})
	})
	if err != nil {
		s.fail(reply, r, where, err)
	}
}

func (x *exchange) serveAdvertisement(ctx context.Context, w http.ResponseWriter, r *http.Request) error {
	program := r.URL.Query().Get("service")
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return wrongMethod(w, http.MethodGet)
	}
	if program != uploadPack && program != receivePack {
		return statusError{http.StatusForbidden, errors.New("this server speaks only Git's smart protocol; unset GIT_SMART_HTTP")}
	}
	if err := x.prepare(ctx, program); err != nil {
		return err
	}
	view, err := x.view(ctx)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/x-"+program+"-advertisement")
	x.connect(ctx, r.Body, w)
	return x.say(func(packets *pktline.Writer) {
		version := versionOf(program, r.Header.Get("Git-Protocol"))
		if version == 0 {
			packets.Line("# service=%s", program)
			packets.Flush()
		}
		x.advertise(packets, view, program, version)
	})
}

func (x *exchange) servePost(ctx context.Context, w *reply, r *http.Request, program string) (err error) {
	if r.Method != http.MethodPost {
		return wrongMethod(w, http.MethodPost)
	}
	// A web page cannot send this type to another site unasked.
	if wanted := "application/x-" + program + "-request"; r.Header.Get("Content-Type") != wanted {
		return statusError{http.StatusUnsupportedMediaType, errors.New("the body must be of the type " + wanted)}
	}
	if err := x.prepare(ctx, program); err != nil {
		return err
	}
	body, err := decoded(r)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/x-"+program+"-result")
	x.connect(ctx, body, flushing{w})
	if program == receivePack {
		return x.servePush(ctx)
	}
	request, err := readFetch(x.in, versionOf(program, r.Header.Get("Git-Protocol")))
	if request == nil {
		return err
	}
	x.onCache = func(outcome string) { w.Header().Set(cacheHeader, outcome) }
	if err = x.answer(ctx, request, x.out); err != nil && w.err == nil && !errors.Is(err, pktline.ErrMalformed) {
		// Git would show only the number of a status.
		pktline.NewWriter(w).Line("ERR %s", oneLine(x.explain(ctx, err)))
		return nil
	}
	return err
}

func decoded(r *http.Request) (io.Reader, error) {
	switch r.Header.Get("Content-Encoding") {
	case "", "identity":
		return r.Body, nil
	case "gzip", "x-gzip":
		body, err := gzip.NewReader(r.Body)
		if err != nil {
			return nil, malformedf("%v", err)
		}
		return body, nil
	}
	return nil, statusError{http.StatusUnsupportedMediaType, errors.New("the body must be plain, or compressed with gzip")}
}
