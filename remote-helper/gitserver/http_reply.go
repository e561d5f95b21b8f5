package gitserver

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/remote-helper/internal/pktline"
)

// reply is a ResponseWriter that gives up on a stalled client.
type reply struct {
	http.ResponseWriter
	control *http.ResponseController
	leash   leash
	begun   bool
	// err is the failure to reach the client.
	err error
}

func newReply(w http.ResponseWriter) *reply {
	return &reply{ResponseWriter: w, control: http.NewResponseController(w)}
}

// close frees the connection's next request of this one's deadline.
func (r *reply) close() { _ = r.control.SetWriteDeadline(time.Time{}) }

func (r *reply) interrupt() { r.leash.pull(r.control.SetReadDeadline, r.control.SetWriteDeadline) }

func (r *reply) Unwrap() http.ResponseWriter { return r.ResponseWriter }

func (r *reply) WriteHeader(status int) {
	r.begun = true
	r.ResponseWriter.WriteHeader(status)
}

func (r *reply) Write(data []byte) (n int, err error) {
	r.leash.allow(r.control.SetWriteDeadline, time.Now().Add(patience))
	r.begun = true
	n, r.err = r.ResponseWriter.Write(data)
	return n, r.err
}

func (r *reply) watch(body io.ReadCloser) io.ReadCloser { return watchedBody{body, r} }

type watchedBody struct {
	io.ReadCloser
	reply *reply
}

func (b watchedBody) Read(data []byte) (int, error) {
	b.reply.leash.allow(b.reply.control.SetReadDeadline, time.Now().Add(patience))
	defer b.reply.leash.allow(b.reply.control.SetReadDeadline, time.Time{})
	return b.ReadCloser.Read(data)
}

// flushing sends each write at once.
type flushing struct{ *reply }

func (f flushing) Write(data []byte) (n int, err error) {
	if n, err = f.reply.Write(data); err == nil {
		f.err = f.control.Flush()
	}
	return n, f.err
}

// statusError is a request that HTTP has a status for.
type statusError struct {
	status int
	error
}

func wrongMethod(w http.ResponseWriter, allowed string) error {
	w.Header().Set("Allow", allowed)
	return statusError{http.StatusMethodNotAllowed, errors.New("the method must be " + allowed)}
}

var statuses = []statusError{
	{http.StatusUnauthorized, remote.ErrSignIn},
	{http.StatusForbidden, remote.ErrDenied},
	{http.StatusNotFound, remote.ErrNoRepository},
	{http.StatusBadRequest, pktline.ErrMalformed},
	{http.StatusNotImplemented, errNoGit},
	{http.StatusServiceUnavailable, remote.ErrOverloaded},
	{http.StatusServiceUnavailable, remote.ErrUnreachable},
}

// fail answers with an error, in the form that Git or git-lfs shows to its user.
func (s *gitServer) fail(w *reply, r *http.Request, where route, err error) {
	if w.err != nil {
		return
	}
	failure := statusError{status: http.StatusInternalServerError}
	if errors.As(err, &failure) {
		err = refusal{err}
	}
	for _, known := range statuses {
		if errors.Is(err, known.error) {
			failure.status = known.status
		}
	}
	message := s.explain(r.Context(), err)
	if w.begun {
		panic(http.ErrAbortHandler) // Only a broken connection tells the client now.
	}
	switch failure.status {
	case http.StatusUnauthorized:
		message += "; give a token from `lore-server token` as the password, with any user name"
		w.Header().Set("WWW-Authenticate", `Basic realm="Lore"`)
		w.Header().Set("LFS-Authenticate", `Basic realm="Lore"`)
	case http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	if where.kind != lfsRoute {
		http.Error(w, message, failure.status)
		return
	}
	w.Header().Set("Content-Type", "application/vnd.git-lfs+json")
	w.WriteHeader(failure.status)
	_ = json.NewEncoder(w).Encode(map[string]string{"message": message})
}
