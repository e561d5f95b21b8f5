package lfs

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"
)

const (
	// maxRetryAfter is the longest that a server can have us wait, unless lfs.transfer.maxRetryTime says otherwise.
	maxRetryAfter = 300
	// patienceWhenTold is how many times more often a request is repeated if the server asks for that.
	patienceWhenTold = 8
	// retriesBeforeContact keeps a wrong address from taking long to fail.
	retriesBeforeContact = 2
)

// firstDelay is the wait before the first retry. It doubles with each.
var firstDelay = 200 * time.Millisecond

// transient marks a failure that may pass.
type transient struct{ error }

func (t transient) Unwrap() error { return t.error }

// statusError is a server's refusal of a request, or of one object in a batch.
type statusError struct {
	server, message string
	code            int
	// retryAfter is set if the server said when to come back.
	retryAfter *time.Duration
}

func newStatusError(response *http.Response) *statusError {
	e := &statusError{server: plainURL(response.Request.URL), code: response.StatusCode}
	var body struct{ Message string }
	if json.NewDecoder(io.LimitReader(response.Body, 64<<10)).Decode(&body) == nil {
		e.message = printable(body.Message)
	}
	after := response.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(after, 10, 31); err == nil {
		e.retryAfter = new(time.Duration(seconds) * time.Second)
	} else if at, err := http.ParseTime(after); err == nil {
		e.retryAfter = new(time.Until(at))
	}
	return e
}

func (e *statusError) Error() string {
	if errors.Is(e, ErrRefused) {
		return fmt.Sprintf("%v: %s; give credentials that it accepts to Git's credential helper, or in the URL", ErrRefused, e.detail())
	}
	return fmt.Sprintf("%v: %s", ErrServer, e.detail())
}

func (e *statusError) detail() string {
	return fmt.Sprintf("%s answered %d (%s)", e.server, e.code, cmp.Or(e.message, http.StatusText(e.code)))
}

func (e *statusError) Unwrap() error {
	if (e.code == http.StatusUnauthorized || e.code == http.StatusForbidden) && e.retryAfter == nil {
		return ErrRefused
	}
	return ErrServer
}

func (e *statusError) isAbsence() bool {
	return e.code == http.StatusNotFound || e.code == http.StatusGone
}

// meansNoAPI reports whether, as the answer to a batch, it shows a host without LFS.
func (e *statusError) meansNoAPI() bool {
	return e.isAbsence() || e.code == http.StatusMethodNotAllowed || e.code == http.StatusNotImplemented
}

func (e *statusError) isTransient() bool {
	switch e.code {
	case http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusInternalServerError,
		http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return true
	}
	return e.retryAfter != nil
}

// attempts counts the failures of one request.
type attempts struct {
	client   *client
	failures int
}

func (c *client) newAttempts() *attempts { return &attempts{client: c} }

// wait returns nil when it is time to try again after a failure, or else the error to give up with.
func (a *attempts) wait(ctx context.Context, failure error) error {
	settings := a.client.settings
	limit := settings.Number("lfs.transfer.maxretries", 8)
	delay := min(firstDelay<<min(a.failures, 16), time.Duration(settings.Number("lfs.transfer.maxretrydelay", 10))*time.Second)
	delay += rand.N(delay/4 + 1)
	var status *statusError
	switch errors.As(failure, &status); {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case status != nil && status.retryAfter != nil:
		if *status.retryAfter > time.Duration(settings.Number("lfs.transfer.maxretrytime", maxRetryAfter))*time.Second {
			return fmt.Errorf("%w; it asks for a pause, so try again in %s", failure, status.retryAfter.Round(time.Second))
		}
		limit, delay = limit*patienceWhenTold, max(*status.retryAfter, firstDelay/4)
		a.client.pause(delay)
	case status != nil && status.isTransient():
	case !errors.As(failure, &transient{}):
		return failure
	case !a.client.hasAnswered.Load():
		limit = min(limit, retriesBeforeContact)
	}
	if a.failures++; a.failures > limit {
		return failure
	}
	return sleep(ctx, delay)
}

func sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

// printable makes one short line of what a server said.
func printable(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
	return fmt.Sprintf("%.300s", strings.Join(words, " "))
}
