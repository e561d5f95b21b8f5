package gitlfs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/remote"
)

func (c *connection) lock(ctx context.Context, request command) error {
	if err := c.connectToWrite(ctx); err != nil {
		return err
	}
	lock, err := c.lore.Lock(ctx, request.arguments["refname"], request.arguments["path"])
	switch {
	case err == nil:
		c.describe(http.StatusCreated, lock)
	case lock.ID != "":
		c.describe(http.StatusConflict, lock)
		c.out.Delimiter()
		c.out.Line("%v", err)
	default:
		return err
	}
	return nil
}

func (c *connection) unlock(ctx context.Context, request command) error {
	if err := c.connectToWrite(ctx); err != nil {
		return err
	}
	force := request.arguments["force"] == "true" || c.isForced()
	lock, err := c.lore.Unlock(ctx, request.arguments["refname"], request.subject, force)
	if errors.Is(err, remote.ErrLocked) && !force {
		return fmt.Errorf("%w; an admin can break the lock with `lore lock release PATH --force`", err)
	} else if err == nil {
		c.describe(http.StatusOK, lock)
	}
	return err
}

func (c *connection) describe(status int, lock bridge.Lock) {
	c.status(status)
	c.out.Line("id=%s", lock.ID)
	c.out.Line("path=%s", lock.Path)
	c.out.Line("locked-at=%s", lockedAt(lock))
	c.out.Line("ownername=%s", lock.Owner)
}

func (c *connection) listLocks(ctx context.Context, request command) error {
	a := request.arguments
	page, next, err := c.locks(ctx, lockQuery{ref: cmp.Or(a["refspec"], a["refname"]), path: a["path"], id: a["id"], cursor: a["cursor"], limit: a["limit"]})
	if err != nil {
		return err
	}
	if c.status(http.StatusOK); next != "" {
		c.out.Line("next-cursor=%s", next)
	}
	c.out.Delimiter()
	for _, lock := range page {
		whose := "theirs"
		if lock.IsOurs {
			whose = "ours"
		}
		c.out.Line("lock %s", lock.ID)
		c.out.Line("path %s %s", lock.ID, lock.Path)
		c.out.Line("locked-at %s %s", lock.ID, lockedAt(lock))
		c.out.Line("ownername %s %s", lock.ID, lock.Owner)
		c.out.Line("owner %s %s", lock.ID, whose)
	}
	return nil
}
