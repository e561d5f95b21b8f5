package blobstore

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// DefaultPartition is the name that the empty one stands for.
const DefaultPartition = "default"

// Partition gives access to one partition of a store and of its remote, and to nothing else.
type Partition struct {
	store *Store
	id    storage.ID
	local side
	// isFree is set once the remote has said that no repository has the partition.
	isFree atomic.Bool
}

// Partition returns the one with a name, which is spelled like a repository's, or with an id of
// 32 hex digits. It need not hold anything yet. A name stands for its storage.NamedPartition.
func (s *Store) Partition(name string) (*Partition, error) {
	var id storage.ID
	if name = cmp.Or(name, DefaultPartition); remote.CheckRepositoryName(name) == nil {
		id = storage.NamedPartition(name)
	} else if id.UnmarshalText([]byte(name)) != nil || id.IsZero() {
		return nil, invalidf("the partition %q is neither a name of letters, digits and - _ . / nor 32 hex digits that are not all 0", name)
	}
	return &Partition{store: s, id: id, local: s.local.partition(id)}, nil
}

// ID returns the partition's id.
func (p *Partition) ID() storage.ID { return p.id }

// Place says where content is written.
type Place uint8

// The places.
const (
	Local Place = iota
	// LocalAndRemote writes here first. If the upload fails, Upload can finish it.
	LocalAndRemote
	// RemoteOnly keeps nothing here.
	RemoteOnly
)

// far returns the partition on the remote.
func (p *Partition) far(ctx context.Context) (side, error) {
	site, err := p.store.reach(ctx)
	if err != nil {
		return nil, err
	}
	return site.partition(p.id), nil
}

// farToWrite is far, unless content would not be safe there.
func (p *Partition) farToWrite(ctx context.Context) (side, error) {
	far, err := p.far(ctx)
	if err != nil || p.store.options.AllowRepositories || p.id.IsNamedPartition() || p.isFree.Load() {
		return far, err
	}
	if isRepository, err := far.IsRepository(ctx); isRepository || err != nil {
		return nil, cmp.Or(err, fmt.Errorf("%s: %w", p.id, ErrRepository))
	}
	p.isFree.Store(true)
	return far, nil
}

// within runs a call of the API.
func within[T any](ctx context.Context, p *Partition, call func() (T, error)) (none T, _ error) {
	if err := p.store.enter(ctx); err != nil {
		return none, err
	}
	defer p.store.leave()
	result, err := call()
	batchOf(ctx).note(p.store, err)
	return result, err
}

// run is within for a call with no result.
func (p *Partition) run(ctx context.Context, call func() error) error {
	_, err := within(ctx, p, func() (none struct{}, _ error) { return none, call() })
	return err
}
