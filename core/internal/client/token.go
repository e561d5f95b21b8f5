package client

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/lorebridge/lorebridge/core/remote"
)

// token is what one host is shown. It is empty until the host asks for it.
type token struct {
	// source returns "" if there is no token. It may be nil.
	source   func(context.Context) (string, error)
	renewing sync.Mutex
	current  atomic.Pointer[string]
}

func (t *token) get() string {
	if current := t.current.Load(); current != nil {
		return *current
	}
	return ""
}

// renew looks for another token than one that was refused, and reports whether it found one.
func (t *token) renew(ctx context.Context, refused string) (bool, error) {
	t.renewing.Lock()
	defer t.renewing.Unlock()
	if t.get() != refused || t.source == nil {
		return t.get() != refused, nil
	}
	next, err := t.source(ctx)
	if err != nil || next == "" {
		return false, err
	}
	if strings.ContainsFunc(next, func(r rune) bool { return r <= ' ' || r > '~' }) || len(next) > 0xFFFF {
		return false, fmt.Errorf("%w: what was given as a token cannot be one", remote.ErrSignIn)
	}
	t.current.Store(&next)
	return next != refused, nil
}
