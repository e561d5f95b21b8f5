package gitlfs

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
)

const mediaType = "application/vnd.git-lfs+json"

// exchange is one HTTP request and its answer.
type exchange struct {
	service
	ctx  context.Context
	w    http.ResponseWriter
	r    *http.Request
	base string
}

// ServeHTTP answers one request to the LFS API. base is the absolute URL up to and including
// /info/lfs, and call the rest of the path, as in "objects/batch".
func ServeHTTP(w http.ResponseWriter, r *http.Request, base, call string, open Open) {
	x := &exchange{service: service{open: open}, ctx: r.Context(), w: w, r: r, base: strings.TrimSuffix(base, "/")}
	defer func() { _ = x.close(x.ctx) }() // The answer has gone, and only caches are left to save.
	if err := x.route(strings.Split(strings.Trim(call, "/"), "/")); err != nil {
		if errors.Is(err, context.Canceled) && x.ctx.Err() != nil {
			return
		}
		status := statusOf(err)
		if status == http.StatusUnauthorized {
			w.Header().Set("LFS-Authenticate", `Basic realm="Lore"`)
		}
		x.reply(status, map[string]string{"message": err.Error()})
	}
}

func (x *exchange) route(path []string) error {
	is := func(method string, pattern ...string) bool {
		matches := x.r.Method == method && len(path) == len(pattern)
		for i := 0; matches && i < len(path); i++ {
			matches = pattern[i] == "*" || pattern[i] == path[i]
		}
		return matches
	}
	switch {
	case is(http.MethodPost, "objects", "batch"):
		return x.batch()
	case is(http.MethodGet, "objects", "*", "*"), is(http.MethodHead, "objects", "*", "*"):
		return x.get(path[1], path[2])
	case is(http.MethodGet, "locks"):
		return x.listLocks()
	}
	switch x.write = true; {
	case is(http.MethodPut, "objects", "*", "*"):
		return x.put(path[1], path[2])
	case is(http.MethodPost, "locks"):
		return x.lock()
	case is(http.MethodPost, "locks", "verify"):
		return x.verifyLocks()
	case is(http.MethodPost, "locks", "*", "unlock"):
		return x.unlock(path[1])
	}
	return errNoCall
}

func (x *exchange) read(request any) error {
	if err := json.NewDecoder(http.MaxBytesReader(x.w, x.r.Body, maxRequest)).Decode(request); err != nil {
		return fmt.Errorf("%w: %w", errMalformed, err)
	}
	return nil
}

func (x *exchange) reply(status int, body any) {
	x.w.Header().Set("Content-Type", mediaType)
	x.w.Header().Set("Cache-Control", "no-store")
	x.w.WriteHeader(status)
	_ = json.NewEncoder(x.w).Encode(body) // The client has gone.
}

type batchObject struct {
	OID           string          `json:"oid"`
	Size          json.Number     `json:"size"`
	Authenticated bool            `json:"authenticated,omitempty"`
	Actions       map[string]link `json:"actions,omitempty"`
	Error         *objectError    `json:"error,omitempty"`
}

type link struct {
	Href   string            `json:"href"`
	Header map[string]string `json:"header,omitempty"`
}

type objectError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func newObjectError(err error) *objectError {
	if err == nil {
		return nil
	}
	return &objectError{statusOf(err), err.Error()}
}

func (x *exchange) batch() error {
	var request struct {
		Operation string
		Objects   []batchObject
		Hash      string `json:"hash_algo"`
	}
	if err := x.read(&request); err != nil {
		return err
	}
	if x.write = request.Operation == upload; !x.write && request.Operation != download {
		return fmt.Errorf("%w: the operation must be download or upload", errMalformed)
	}
	if err := cmp.Or(x.connect(x.ctx), checkHash(request.Hash)); err != nil {
		return err
	}
	var header map[string]string
	if credentials := x.r.Header.Get("Authorization"); credentials != "" {
		header = map[string]string{"Authorization": credentials}
	}
	answers := make([]batchObject, len(request.Objects))
	for i, object := range request.Objects {
		p, err := parsePointer(object.OID, object.Size.String())
		var needed bool
		if err == nil {
			needed, err = x.needsTransfer(x.ctx, p)
		}
		answers[i] = batchObject{OID: object.OID, Size: object.Size, Authenticated: header != nil, Error: newObjectError(err)}
		if needed && err == nil {
			answers[i].Actions = map[string]link{request.Operation: {fmt.Sprintf("%s/objects/%s/%d", x.base, p.OID, p.Size), header}}
		}
	}
	x.reply(http.StatusOK, map[string]any{"transfer": "basic", "hash_algo": "sha256", "objects": answers})
	return nil
}
