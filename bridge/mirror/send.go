package mirror

import (
	"context"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
)

const (
	// abortedByHook is what Git dies saying when its reference-transaction hook objects.
	abortedByHook = "aborted by hook"
	// wentSilent is how Git gives up on an HTTP connection.
	wentSilent = "Operation too slow"
)

// send pushes some changes, and returns by name why any was not made. A host that drops the whole
// push, as for its size, has refused each of them, unless it would take no push at all.
func (h host) send(ctx context.Context, from *git.Repository, changes []git.RefChange) (map[string]string, error) {
	refused, dropped := from.Send(ctx, h.location, changes)
	if dropped == nil || strings.Contains(dropped.Error(), wentSilent) || !from.CanSend(ctx, h.location, changes) {
		return refused, dropped
	}
	now, err := h.list(ctx)
	if err != nil {
		return nil, dropped
	}
	reason := "the push was dropped: " + strings.Join(strings.Fields(dropped.Error()), " ")
	if strings.Contains(reason, abortedByHook) {
		reason = abortedByHook
	}
	refused = map[string]string{}
	for _, change := range changes {
		if now[change.Name].ID != change.New {
			refused[change.Name] = reason
		}
	}
	return refused, nil
}
