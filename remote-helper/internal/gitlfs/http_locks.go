package gitlfs

import (
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/remote"
)

// lockRequest has the fields of every call that posts one.
type lockRequest struct {
	Ref          struct{ Name string }
	Path, Cursor string
	Limit        json.Number
	Force        bool
}

type jsonLock struct {
	ID       string            `json:"id"`
	Path     string            `json:"path"`
	LockedAt string            `json:"locked_at"`
	Owner    map[string]string `json:"owner"`
}

func toJSON(lock bridge.Lock) jsonLock {
	return jsonLock{lock.ID, lock.Path, lockedAt(lock), map[string]string{"name": lock.Owner}}
}

func lockedAt(lock bridge.Lock) string { return lock.Since.UTC().Format(time.RFC3339) }

func (x *exchange) readLockRequest() (request lockRequest, err error) {
	if err = x.connect(x.ctx); err == nil {
		err = x.read(&request)
	}
	return request, err
}

func (x *exchange) lock() error {
	request, err := x.readLockRequest()
	if err != nil {
		return err
	}
	switch lock, err := x.lore.Lock(x.ctx, request.Ref.Name, request.Path); {
	case err == nil:
		x.reply(http.StatusCreated, map[string]any{"lock": toJSON(lock)})
	case lock.ID != "":
		x.reply(http.StatusConflict, map[string]any{"lock": toJSON(lock), "message": err.Error()})
	case errors.Is(err, remote.ErrLocked):
		x.reply(http.StatusConflict, map[string]any{"message": err.Error()})
	default:
		return err
	}
	return nil
}

func (x *exchange) unlock(id string) error {
	request, err := x.readLockRequest()
	if err != nil {
		return err
	}
	lock, err := x.lore.Unlock(x.ctx, request.Ref.Name, id, request.Force)
	if err == nil {
		x.reply(http.StatusOK, map[string]any{"lock": toJSON(lock)})
	}
	return err
}

func (x *exchange) listLocks() error {
	q := x.r.URL.Query()
	page, next, err := x.locks(x.ctx, lockQuery{ref: q.Get("refspec"), path: q.Get("path"), id: q.Get("id"), cursor: q.Get("cursor"), limit: q.Get("limit")})
	if err == nil {
		x.replyLocks(page, next, "locks", "locks")
	}
	return err
}

func (x *exchange) verifyLocks() error {
	request, err := x.readLockRequest()
	if err != nil {
		return err
	}
	page, next, err := x.locks(x.ctx, lockQuery{ref: request.Ref.Name, cursor: request.Cursor, limit: request.Limit.String()})
	if err == nil {
		x.replyLocks(page, next, "ours", "theirs")
	}
	return err
}

// replyLocks puts the user's locks under one key, and the others under another.
func (x *exchange) replyLocks(page []bridge.Lock, next, ours, theirs string) {
	lists := map[string][]jsonLock{ours: {}, theirs: {}}
	for _, lock := range page {
		key := theirs
		if lock.IsOurs {
			key = ours
		}
		lists[key] = append(lists[key], toJSON(lock))
	}
	body := map[string]any{ours: lists[ours], theirs: lists[theirs]}
	if next != "" {
		body["next_cursor"] = next
	}
	x.reply(http.StatusOK, body)
}
