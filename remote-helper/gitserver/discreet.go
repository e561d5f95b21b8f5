package gitserver

import (
	"context"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// discreet is a remote for code that passes errors on to the client as they are. They keep
// their kinds, but the details of the server's own faults go only to its log.
type discreet struct {
	remote.Remote
	explain func(context.Context, error) error
}

func (d discreet) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	fragment, err := d.Remote.Get(ctx, address)
	return fragment, d.explain(ctx, err)
}

func (d discreet) Stat(ctx context.Context, address storage.Address) (storage.Flags, uint64, error) {
	flags, size, err := d.Remote.Stat(ctx, address)
	return flags, size, d.explain(ctx, err)
}

func (d discreet) Query(ctx context.Context, addresses []storage.Address) ([]storage.Presence, error) {
	found, err := d.Remote.Query(ctx, addresses)
	return found, d.explain(ctx, err)
}

func (d discreet) Put(ctx context.Context, fragment storage.Fragment, context storage.ID, similar storage.Hash) error {
	return d.explain(ctx, d.Remote.Put(ctx, fragment, context, similar))
}

func (d discreet) Copy(ctx context.Context, from storage.Address, to storage.ID) error {
	return d.explain(ctx, d.Remote.Copy(ctx, from, to))
}

func (d discreet) Flush(ctx context.Context) error { return d.explain(ctx, d.Remote.Flush(ctx)) }

func (d discreet) Close() error { return d.explain(context.Background(), d.Remote.Close()) }

func (d discreet) Snapshot(ctx context.Context) (*remote.Snapshot, error) {
	snapshot, err := d.Remote.Snapshot(ctx)
	return snapshot, d.explain(ctx, err)
}

func (d discreet) Update(ctx context.Context, update remote.Update) error {
	return d.explain(ctx, d.Remote.Update(ctx, update))
}

func (d discreet) Locks(ctx context.Context) ([]remote.Lock, error) {
	locks, err := d.Remote.Locks(ctx)
	return locks, d.explain(ctx, err)
}

func (d discreet) Lock(ctx context.Context, branch storage.ID, paths ...string) ([]remote.Lock, error) {
	taken, err := d.Remote.Lock(ctx, branch, paths...)
	return taken, d.explain(ctx, err)
}

func (d discreet) Unlock(ctx context.Context, branch storage.ID, paths ...string) error {
	return d.explain(ctx, d.Remote.Unlock(ctx, branch, paths...))
}
