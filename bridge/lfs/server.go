package lfs

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"
)

const (
	mediaType = "application/vnd.git-lfs+json"
	// maxAnswer bounds the bytes in an answer to a batch.
	maxAnswer = 16 << 20
)

// server is the client of an LFS server's batch API, for one operation.
type server struct {
	*client
	// transfers is how many objects move at once.
	transfers int
	// outage, once set, is why the server is not asked again.
	outage atomic.Pointer[error]

	mu sync.Mutex
	// api is nil until the first batch, and when its token has expired.
	api       *action
	batchSize int
}

func newServer(e endpoint) *server {
	return &server{
		client:    newClient(e),
		transfers: e.settings.Number("lfs.concurrenttransfers", 8),
		batchSize: e.settings.Number("lfs.transfer.batchsize", 100),
	}
}

// action is a link that the server gave.
type action struct {
	Href      string            `json:"href"`
	Header    map[string]string `json:"header"`
	ExpiresIn float64           `json:"expires_in"`
	ExpiresAt string            `json:"expires_at"`
	// expiry is zero if it is not known.
	expiry time.Time
}

// noteExpiry is called when a link arrives. One that seems dead already shows only that the clocks differ.
func (a *action) noteExpiry() {
	life := time.Duration(a.ExpiresIn * float64(time.Second))
	if at, err := time.Parse(time.RFC3339, a.ExpiresAt); err == nil && life == 0 {
		life = time.Until(at)
	}
	if life > 0 {
		a.expiry = time.Now().Add(life - min(life/4, 5*time.Second))
	}
}

func (a *action) hasExpired() bool {
	return a != nil && !a.expiry.IsZero() && time.Now().After(a.expiry)
}

// answer is what the server says of one object.
type answer struct {
	OID           string             `json:"oid"`
	Authenticated bool               `json:"authenticated"`
	Actions       map[string]*action `json:"actions"`
	Error         *struct {
		Code    int    `json:"code"`
		Message string `json:"message"`
	} `json:"error"`
}

// failure returns the server's objection to the object, if it has one.
func (a *answer) failure(s *server) error {
	switch {
	case a.Error != nil:
		status := &statusError{server: s.String(), code: a.Error.Code, message: printable(a.Error.Message)}
		if s.operation == download && status.isAbsence() {
			return fmt.Errorf("%w: %s", ErrMissing, status.detail())
		} else if s.operation == download && status.code == http.StatusUnprocessableEntity {
			return fmt.Errorf("%w: %s", ErrWrong, status.detail())
		}
		return status
	case s.operation == download && a.Actions[string(download)] == nil:
		return fmt.Errorf("%w: %s gave no link to it", ErrMissing, &s.endpoint)
	}
	return nil
}

// batch asks about the first of some objects, and as many of the rest as the server takes.
func (s *server) batch(ctx context.Context, pointers []Pointer) (answers map[OID]*answer, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	renewed := false
	for attempts := s.newAttempts(); ; {
		asked := pointers[:min(len(pointers), s.batchSize)]
		answers, err = s.post(ctx, asked)
		var status *statusError
		switch errors.As(err, &status); {
		case err == nil && len(answers) > 0:
			return answers, nil
		case len(asked) > 1 && (err == nil || status != nil && (status.code == http.StatusRequestEntityTooLarge || status.code == http.StatusUnprocessableEntity)):
			s.batchSize = len(asked) / 2
			continue
		case err == nil:
			err = transient{fmt.Errorf("%w: %s left the object out of its answer", ErrServer, &s.endpoint)}
		case errors.Is(err, ErrRefused) && status != nil && s.ssh != nil && !renewed:
			s.api, renewed = nil, true
			continue
		case status != nil && s.operation == download && status.meansNoAPI():
			return nil, fmt.Errorf("%w: %s", ErrMissing, status.detail())
		}
		if err = attempts.wait(ctx, err); err != nil {
			return nil, err
		}
	}
}

func (s *server) post(ctx context.Context, pointers []Pointer) (_ map[OID]*answer, err error) {
	if s.api == nil || s.api.hasExpired() {
		if s.api, err = s.root(ctx); err != nil {
			return nil, err
		}
	}
	root, err := url.Parse(s.api.Href)
	if err != nil {
		return nil, fmt.Errorf("%w: %s gave a link that is no URL", ErrServer, &s.endpoint)
	}
	question := jsonRequest(&action{Href: root.JoinPath("objects/batch").String(), Header: s.api.Header}, map[string]any{
		"operation": s.operation, "transfers": []string{"basic"}, "hash_algo": "sha256", "objects": pointers,
	})
	question.isAPI = true
	response, err := s.do(ctx, question)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	if err != nil {
		return nil, err
	}
	var reply struct {
		Transfer string    `json:"transfer"`
		Objects  []*answer `json:"objects"`
	}
	if json.Unmarshal(text, &reply) != nil || reply.Transfer != "" && reply.Transfer != "basic" {
		return nil, fmt.Errorf("%w: %s does not answer as an LFS server does; check lfs.url", ErrServer, &s.endpoint)
	}
	given := map[string]*answer{}
	for _, answer := range reply.Objects {
		if answer != nil {
			given[answer.OID] = answer
		}
	}
	answers := map[OID]*answer{}
	for _, p := range pointers {
		if answer := given[p.OID.String()]; answer != nil {
			answers[p.OID] = answer
			for _, action := range answer.Actions {
				if action != nil {
					action.noteExpiry()
				}
			}
		}
	}
	return answers, nil
}

func jsonRequest(to *action, message any) request {
	text, _ := json.Marshal(message) // Ours hold only text and numbers.
	return request{
		method: http.MethodPost, action: to, header: http.Header{"Accept": {mediaType}, "Content-Type": {mediaType}},
		size: int64(len(text)), body: func() io.ReadCloser { return io.NopCloser(bytes.NewReader(text)) },
	}
}
