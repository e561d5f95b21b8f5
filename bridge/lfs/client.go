package lfs

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
)

const maxRedirects = 10

// client makes the HTTP requests to an endpoint and to the links that it gives. It follows
// redirects itself, so that each host gets only the headers and credentials meant for it.
type client struct {
	endpoint
	// patience is how long a connection may be silent.
	patience    time.Duration
	hasAnswered atomic.Bool
	// resumeAt is when the pause ends that the server asked for.
	resumeAt atomic.Pointer[time.Time]

	mu    sync.Mutex
	hosts map[string]*host
}

// request can be sent again.
type request struct {
	method string
	*action
	header http.Header
	body   func() io.ReadCloser
	size   int64
	// isAPI marks a batch. isSigned marks a link that needs no credentials.
	isAPI, isSigned bool
}

func newClient(e endpoint) *client {
	return &client{endpoint: e, hosts: map[string]*host{}, patience: time.Duration(e.settings.Number("lfs.activitytimeout", 30)) * time.Second}
}

func (c *client) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, host := range c.hosts {
		host.transport.CloseIdleConnections()
	}
}

// pause holds back every request for a time.
func (c *client) pause(d time.Duration) { c.resumeAt.Store(new(time.Now().Add(d))) }

// call is do for a request whose answer says nothing more.
func (c *client) call(ctx context.Context, r request) error {
	response, err := c.do(ctx, r)
	if err != nil {
		return err
	}
	_, _ = io.CopyN(io.Discard, response.Body, 64<<10) // That frees the connection for another request.
	return response.Body.Close()
}

// do returns a response that tells of success, or an error.
func (c *client) do(ctx context.Context, r request) (*http.Response, error) {
	first, err := c.url.Parse(r.Href)
	if err != nil {
		return nil, fmt.Errorf("%w: %s gave a link that is no URL", ErrServer, &c.endpoint)
	}
	for target, redirects := first, 0; ; {
		host, err := c.hostOf(target)
		if err != nil {
			return nil, err
		}
		header := c.headerFor(r, target, git.Origin(target) == git.Origin(first))
		var login *url.Userinfo
		needsLogin := header.Get("Authorization") == "" && !r.isSigned
		if needsLogin {
			login = host.login(target)
		}
		response, err := c.send(ctx, host, r, target, header, login)
		if err != nil {
			return nil, err
		}
		if response.StatusCode < http.StatusMultipleChoices {
			host.accept(ctx, login)
			return response, nil
		}
		refusal := newStatusError(response)
		_ = response.Body.Close()
		next, noRedirect := response.Location()
		// A link that has expired may answer 401 too, but asks for no password.
		isChallenge := r.isAPI || response.Header.Get("WWW-Authenticate")+response.Header.Get("LFS-Authenticate") != ""
		switch {
		case refusal.code == http.StatusUnauthorized && needsLogin && isChallenge && host.signIn(ctx, c, target, login):
		case refusal.code >= http.StatusBadRequest || noRedirect != nil:
			return nil, refusal
		case target.Scheme == "https" && next.Scheme != "https":
			return nil, fmt.Errorf("%w: %s redirects to an address without TLS", ErrServer, plainURL(target))
		case redirects == maxRedirects:
			return nil, fmt.Errorf("%w: %s redirects without end", ErrServer, plainURL(first))
		default:
			target, redirects = next, redirects+1
		}
	}
}

func (c *client) headerFor(r request, target *url.URL, isLinksHost bool) http.Header {
	header := http.Header{}
	for _, setting := range c.settings.HTTP("extraheader", target) {
		_, scope, _ := setting.Split()
		if name, value, ok := strings.Cut(setting.Value, ":"); !ok {
			clear(header) // An empty one ends those before it.
		} else if scope != "" || c.isUsersChoice(target) {
			header.Add(strings.TrimSpace(name), strings.TrimSpace(value))
		}
	}
	if r.isSigned {
		header.Del("Authorization")
	}
	// Some hosts serve only clients that go by this name.
	header.Set("User-Agent", "git-lfs/3 (Lorebridge)")
	maps.Copy(header, r.header)
	if isLinksHost {
		for name, value := range r.Header {
			header.Set(name, value)
		}
	}
	return header
}

// isUsersChoice reports whether the user named a host, rather than a link or a tracked file.
func (c *client) isUsersChoice(target *url.URL) bool {
	return c.gitURLAt(target) != nil || !c.isTracked && git.Origin(target) == git.Origin(c.url)
}

// gitURLAt returns the URL of the Git remote, if that is on the same host as a target.
func (c *client) gitURLAt(target *url.URL) *url.URL {
	if remote, err := url.Parse(c.gitURL); err == nil && git.Origin(remote) == git.Origin(target) {
		return remote
	}
	return nil
}

// send makes one request, and breaks it off if nothing moves for too long.
func (c *client) send(ctx context.Context, host *host, r request, target *url.URL, header http.Header, login *url.Userinfo) (*http.Response, error) {
	if until := c.resumeAt.Load(); until != nil {
		if err := sleep(ctx, time.Until(*until)); err != nil {
			return nil, err
		}
	}
	w := newWatchdog(ctx, c.patience, plainURL(target))
	message := (&http.Request{Method: r.method, URL: target, Header: header, ContentLength: r.size}).WithContext(w.ctx)
	if password, _ := login.Password(); login != nil {
		message.SetBasicAuth(login.Username(), password)
	}
	if r.body != nil {
		message.Body = w.watchRequest(r.body())
	}
	response, err := host.transport.RoundTrip(message)
	if err != nil {
		err = w.explain(err)
		w.stop()
		if untrusted := (*tls.CertificateVerificationError)(nil); errors.As(err, &untrusted) {
			return nil, fmt.Errorf("%w: %s: %w; name its authority in Git's http.sslCAInfo", ErrServer, plainURL(target), untrusted)
		}
		return nil, err
	}
	c.hasAnswered.Store(true)
	response.Body = w.watchResponse(response.Body)
	return response, nil
}
